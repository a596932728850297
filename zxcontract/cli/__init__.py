"""The zxcontract command."""
