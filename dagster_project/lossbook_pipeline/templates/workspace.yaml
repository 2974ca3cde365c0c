load_from:
  - python_module:
      module_name: lossbook_pipeline.definitions
      location_name: lossbook
