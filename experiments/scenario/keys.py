"""The keys of irace's scenarios: which mmal honours, which it does not need, and which it refuses."""

import re

HONOURED = (
    *("parameterFile", "forbiddenFile", "configurationsFile", "digits", "execDir", "seed", "deterministic"),
    *("trainInstancesDir", "trainInstancesFile", "instances", "testInstancesDir", "testInstancesFile", "testInstances"),
    *("targetRunner", "targetRunnerLauncher", "targetRunnerLauncherArgs", "targetCmdline", "targetRunnerRetries"),
    *("targetRunnerTimeout", "maxExperiments", "minExperiments", "maxTime", "minMeasurableTime"),
    *("capping", "boundMax", "boundPar", "boundDigits", "blockSize"),
)
UNUSED = (
    *("scenarioFile", "logFile", "quiet", "debugLevel", "parallel", "loadBalancing", "mpi", "targetRunnerData"),
    *("sampleInstances", "testType", "firstTest", "eachTest", "confidence", "budgetEstimation"),
    *("testNbElites", "testIterationElites", "elitist", "elitistNewInstances", "elitistLimit", "postselection"),
    *("nbIterations", "nbExperimentsPerIteration", "nbConfigurations", "minNbSurvival", "mu"),
    *("softRestart", "softRestartThreshold", "recoveryFile"),
    *("cappingType", "cappingAfterFirstTest", "boundType", "boundAsTimeout"),
)
REFUSED = {
    "targetEvaluator": "mmal takes each run's cost from the runner itself",
    "batchmode": "mmal runs the calls itself, on a Ray cluster with --address",
    "targetRunnerParallel": "mmal runs the calls itself, on a Ray cluster with --address",
    "aclib": "mmal does not call or read AClib's wrappers",
    "repairConfiguration": "mmal runs no R. Forbid such settings instead",
    "iterationCallback": "mmal runs no R",
    "parameters": "mmal runs no R. Use parameterFile",
    "forbiddenExps": "mmal runs no R. Use forbiddenFile, or [forbidden] in the parameter file",
    "initConfigurations": "mmal runs no R. Use configurationsFile",
}
KEYS = (*HONOURED, *UNUSED, *REFUSED)
PATHS = tuple(key for key in HONOURED if key.endswith(("File", "Dir", "Runner", "Launcher")))

_WITHOUT_OPTION = (
    *("instances", "testInstances", "targetRunnerData", "targetRunnerParallel", "repairConfiguration"),
    *("iterationCallback", "parameters", "forbiddenExps", "initConfigurations"),
)
_IRREGULAR = {
    "scenarioFile": ["--scenario", "-s"],
    "parameterFile": ["--parameter-file", "-p"],
    "logFile": ["--log-file", "-l"],
    "quiet": ["--quiet", "-q"],
    "elitist": ["--elitist", "-e"],
    "targetRunnerLauncherArgs": ["--target-runner-args"],
    "testNbElites": ["--test-num-elites"],
    "nbIterations": ["--iterations"],
    "nbExperimentsPerIteration": ["--experiments-per-iteration"],
    "nbConfigurations": ["--num-configurations"],
    "minNbSurvival": ["--min-survival"],
}
COMMAND_OPTIONS = {
    key: _IRREGULAR.get(key, ["--" + re.sub("[A-Z]", r"-\g<0>", key).lower()])
    for key in KEYS
    if key not in _WITHOUT_OPTION
}
"""This maps each key to its options on irace's command line."""
