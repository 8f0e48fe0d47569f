"""The types of jobs' settings. The plan writes them as JSON, and a job reads them back with `Task.read`."""
