lossbook:
  target: build
  outputs:
    build:
      type: duckdb
      path: "{{ env_var('LOSSBOOK_BUILD_DATABASE', ':memory:') }}"
      # DuckDB already uses every core on one query.
      threads: 1
      # Both would follow the user's locale.
      settings:
        calendar: gregorian
        timezone: UTC
        # Trying these takes a fifth of a large table's time, and saves under a tenth of its size.
        disabled_compression_methods: alprd,fsst
        # Rows that are compressed as they come are still in the processor's cache.
        write_buffer_row_group_count: 1
      config_options:
        autoinstall_known_extensions: false
        autoload_known_extensions: false
        preserve_insertion_order: false
        memory_limit: "{{ env_var('LOSSBOOK_DATABASE_MEMORY', '3GB') }}"
