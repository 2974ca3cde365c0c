# What `dagster dev -w workspace.yaml` uses when DAGSTER_HOME is not set.
telemetry:
  enabled: false
nux:
  enabled: false
