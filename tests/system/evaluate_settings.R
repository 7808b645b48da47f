# What irace makes of a scenario's settings: Rscript evaluate_settings.R SCENARIO SETTINGS
# SETTINGS is a table with a value for every parameter. For each row it prints whether irace forbids it, its active
# parameters, and the runner's arguments.
suppressMessages(library(irace))
given <- commandArgs(TRUE)
invisible(capture.output({
  scenario <- checkScenario(defaultScenario(readScenario(given[1])))
  parameters <- readParameters(scenario$parameterFile, digits = scenario$digits)
}))
settings <- read.delim(given[2], colClasses = "character", quote = "", check.names = FALSE)[parameters$names]
for (name in parameters$names[parameters$types %in% c("i", "r")]) settings[[name]] <- as.numeric(settings[[name]])

for (row in seq_len(nrow(settings))) {
  setting <- settings[row, , drop = FALSE]
  for (name in names(parameters$conditions)) {
    active <- irace:::conditionsSatisfied(parameters, setting, name)
    bounds <- if (active) irace:::getDependentBound(parameters, name, setting)
    if (!active || (length(bounds) == 1 && is.na(bounds))) setting[[name]] <- NA
  }
  forbidden <- nrow(irace:::checkForbidden(setting, scenario$forbiddenExps)) == 0
  active <- paste(names(setting)[!is.na(setting)], collapse = " ")
  cat(forbidden, active, buildCommandLine(setting, parameters$switches), sep = "\t")
  cat("\n")
}
