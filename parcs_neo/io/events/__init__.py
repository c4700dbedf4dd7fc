"""Event logs, and the step between a rig's clock and the recording's."""
