"""The steps that both the command line and the DAGs call."""
