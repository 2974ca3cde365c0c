lossbook:
  target: build
  outputs:
    build:
      type: duckdb
      path: "{{ env_var('LOSSBOOK_BUILD_DATABASE', ':memory:') }}"
      # DuckDB already spreads one query over the cores.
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
        # store/machine.py fits both to the machine. The defaults serve dbt when run by hand.
        memory_limit: "{{ env_var('LOSSBOOK_DATABASE_MEMORY', '1GB') }}"
        threads: "{{ env_var('LOSSBOOK_DATABASE_THREADS', '1') }}"
