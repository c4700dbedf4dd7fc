"""Readers for spikes, counts, trial tables and event logs."""

from parcs_neo.io._read import holds_counts, read_counts, read_spikes, read_trials

__all__ = ["holds_counts", "read_counts", "read_spikes", "read_trials"]
