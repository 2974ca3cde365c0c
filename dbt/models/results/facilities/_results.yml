# Python creates these tables from the types given here.
sources:
  - name: results
    tables:
      - name: facility_losses
        description: >-
          One row for each scenario and facility that is on the books in the last
          quarter.
        columns:
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: facility_id, data_type: varchar, description: '{{ doc("facility_id") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: stage, data_type: integer, description: '{{ doc("line_stage") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("drawn_exposure") }}'}
          - {name: fully_drawn_ead, data_type: double, description: '{{ doc("fully_drawn_ead") }}'}
          - {name: pd_1y, data_type: double, description: '{{ doc("line_pd_1y") }}'}
          - {name: lgd_1y, data_type: double, description: '{{ doc("line_lgd_1y") }}'}
          - {name: ead_1y, data_type: double, description: '{{ doc("line_ead_1y") }}'}
          - {name: expected_loss_1y, data_type: double, description: '{{ doc("expected_loss_1y") }}'}
          - {name: stress_pd, data_type: double, description: '{{ doc("stress_pd") }}'}
          - {name: stress_loss, data_type: double, description: '{{ doc("stress_loss") }}'}
          - {name: ecl_12m, data_type: double, description: '{{ doc("ecl_12m") }}'}
          - {name: ecl_lifetime, data_type: double, description: '{{ doc("ecl_lifetime") }}'}
          - {name: ifrs9_allowance, data_type: double, description: '{{ doc("ifrs9_allowance") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: ifrs9_lifetime, data_type: double, description: '{{ doc("ifrs9_lifetime") }}'}
          - {name: stage_reason, data_type: varchar, description: '{{ doc("stage_reason") }}'}
          - {name: guaranteed_share, data_type: double, description: '{{ doc("share_guaranteed") }}'}
          - {name: guaranteed_ecl, data_type: double, description: '{{ doc("guaranteed_ecl") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}

      - name: facility_models
        description: >-
          One row for each model that the facilities' forecast uses.
        columns:
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: period_start, data_type: date, description: '{{ doc("last_reported") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: conversion_measures
        description: >-
          One row for each facility's first default and conversion measure.
        columns:
          - {name: facility_id, data_type: varchar, description: '{{ doc("facility_id") }}'}
          - {name: facility_type, data_type: varchar, description: '{{ doc("facility_type") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("conversion_measure") }}'}
          - {name: value, data_type: double, description: '{{ doc("conversion_value") }}'}
          - {name: winsorised, data_type: double, description: '{{ doc("winsorised") }}'}
          - {name: implied_exposure, data_type: double, description: '{{ doc("implied_exposure") }}'}
          - {name: undefined_reason, data_type: varchar, description: '{{ doc("undefined_reason") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: facility_statistics
        description: >-
          One row for each facility type, sample and variable of Luo and Murphy's Tables 2 to 5.
        columns:
          - {name: facility_type, data_type: varchar, description: '{{ doc("facility_type") }}'}
          - {name: topic, data_type: varchar, description: '{{ doc("topic") }}'}
          - {name: sample, data_type: varchar, description: '{{ doc("sample") }}'}
          - {name: variable, data_type: varchar, description: '{{ doc("variable") }}'}
          - {name: quarters_to_default, data_type: integer, description: '{{ doc("quarters_to_default") }}'}
          - {name: facilities, data_type: bigint, description: '{{ doc("facilities") }}'}
          - {name: mean, data_type: double, description: '{{ doc("mean") }}'}
          - {name: standard_deviation, data_type: double, description: '{{ doc("standard_deviation") }}'}
          - {name: p05, data_type: double, description: '{{ doc("quantile") }}'}
          - {name: p10, data_type: double, description: '{{ doc("quantile") }}'}
          - {name: median, data_type: double, description: '{{ doc("quantile") }}'}
          - {name: p90, data_type: double, description: '{{ doc("quantile") }}'}
          - {name: p95, data_type: double, description: '{{ doc("quantile") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
