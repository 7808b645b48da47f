"""Runs jobs on Ray, remembers them in the ledger, tunes with Optuna and mirrors results to MLflow."""
