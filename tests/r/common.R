# Shared by the scripts. Their one argument is the folder into which run.py writes the samples.
options(warn = 1)

sample_of <- function(name) read.csv(file.path(commandArgs(trailingOnly = TRUE)[1], paste0(name, ".csv")))

std_errors <- function(covariance) sqrt(diag(as.matrix(covariance)))

# Prints the name of a test, then a line for each named argument.
show <- function(test, ...) {
  cat(test, "\n", sep = "")
  numbers <- list(...)
  for (label in names(numbers)) {
    values <- numbers[[label]]
    if (!is.character(values)) values <- sprintf("%.12g", as.numeric(values))
    cat(sprintf("  %s: %s\n", label, paste(values, collapse = ", ")))
  }
}
