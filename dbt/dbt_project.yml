name: lossbook
profile: lossbook

flags:
  send_anonymous_usage_stats: false
  use_colors: false
  # A test that spans both dbt steps runs in the later one.
  indirect_selection: buildable

models:
  lossbook:
    # A view would hold the name of the private database, and break in a renamed copy.
    +materialized: plain_table
    +persist_docs:
      relation: true
      columns: true
    staging:
      +schema: staging
    intermediate:
      +schema: intermediate
    marts:
      +schema: marts
    audit:
      +schema: audit
