"""`python -m experiments` is the `mmal` command."""

from experiments.cli.main import main

main()
