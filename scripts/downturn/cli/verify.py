"""`downturn verify`."""

from pathlib import Path

from downturn.audit.folder import open_folder
from downturn.audit.verification import Verification
from downturn.base.formats import counted


def verify_folder(path: Path, study: Path | None) -> int:
    checked = Verification(open_folder(path), study)
    for finding in checked.findings:
        print(f"{finding.kind:<10} {finding.subject}: {finding.detail}")
    problems = sum(finding.kind != "unchecked" for finding in checked.findings)
    partly = " in what could be checked" if problems < len(checked.findings) else ""
    verdict = f"Found {counted(problems, 'problem')}" if problems else f"Nothing is edited, missing or stale{partly}"
    scope = f"{counted(checked.files_checked, 'result file')} and {counted(checked.raw_files_checked, 'raw file')}"
    gap = "\n" if checked.findings else ""
    print(f"{gap}Checked {scope}{f' of {checked.study}' if checked.study else ''}. {verdict}.")
    return 1 if problems else 0
