# `dagster dev -w workspace.yaml` serves the workspace in LOSSBOOK_WORKSPACE, or else the demo.
load_from:
  - python_module:
      module_name: lossbook_pipeline.definitions
      location_name: lossbook
