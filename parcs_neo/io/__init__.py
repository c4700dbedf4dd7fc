"""Readers of spike files, trial tables and event logs."""
