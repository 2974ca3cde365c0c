# Python creates these tables from the types given here. No dbt model reads them; they stand here so
# that every table is described in one place.
sources:
  - name: results
    tables:
      - name: fitted_models
        description: >-
          One row for each programme that has enough history to model.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: fitted, data_type: varchar, description: '{{ doc("fitted") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: coefficients
        description: >-
          One row for each term of each fitted model.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: term, data_type: varchar, description: '{{ doc("term") }}'}
          - {name: estimate, data_type: double, description: '{{ doc("estimate") }}'}
          - {name: standard_error, data_type: double, description: '{{ doc("standard_error") }}'}
          - {name: p_value, data_type: double, description: '{{ doc("p_value") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: metrics
        description: >-
          One row for each model, validation split and metric.
        columns:
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: protocol, data_type: varchar, description: '{{ doc("protocol") }}'}
          - {name: split, data_type: varchar, description: '{{ doc("split") }}'}
          - {name: metric, data_type: varchar, description: '{{ doc("metric") }}'}
          - {name: value, data_type: double, description: '{{ doc("metric_value") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: calibration
        description: >-
          One row for each model family, out-of-time window and test year, with what was predicted
          and what happened.
        columns:
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: split, data_type: varchar, description: '{{ doc("split") }}'}
          - {name: calendar_year, data_type: integer, description: '{{ doc("calendar_year") }}'}
          - {name: actual, data_type: double, description: '{{ doc("actual") }}'}
          - {name: predicted, data_type: double, description: '{{ doc("predicted") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: loan_forecasts
        description: >-
          One row for each live loan with months left to run, under the baseline scenario.
        columns:
          - {name: loan_id, data_type: varchar, description: '{{ doc("loan_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: pd_1y, data_type: double, description: '{{ doc("pd_1y") }}'}
          - {name: lgd_1y, data_type: double, description: '{{ doc("lgd_1y") }}'}
          - {name: ead_1y, data_type: double, description: '{{ doc("ead_1y") }}'}
          - {name: expected_loss_1y, data_type: double, description: '{{ doc("expected_loss_1y") }}'}
          - {name: pd_5y, data_type: double, description: '{{ doc("pd_5y") }}'}
          - {name: lgd_5y, data_type: double, description: '{{ doc("lgd_5y") }}'}
          - {name: ead_5y, data_type: double, description: '{{ doc("ead_5y") }}'}
          - {name: expected_loss_5y, data_type: double, description: '{{ doc("expected_loss_5y") }}'}
          - {name: pd_lifetime, data_type: double, description: '{{ doc("pd_lifetime") }}'}
          - {name: lgd_lifetime, data_type: double, description: '{{ doc("lgd_lifetime") }}'}
          - {name: ead_lifetime, data_type: double, description: '{{ doc("ead_lifetime") }}'}
          - {name: expected_loss_lifetime, data_type: double, description: '{{ doc("expected_loss_lifetime") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: risk_measures
        description: >-
          One row for each book, scenario, horizon, measure and level.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("measure") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: value, data_type: double, description: '{{ doc("measure_value") }}'}
          - {name: ci_low, data_type: double, description: '{{ doc("ci_low") }}'}
          - {name: ci_high, data_type: double, description: '{{ doc("ci_high") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: tranches
        description: >-
          One row for each book, scenario, horizon and tranche.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: attachment, data_type: double, description: '{{ doc("attachment") }}'}
          - {name: detachment, data_type: double, description: '{{ doc("detachment") }}'}
          - {name: expected_loss, data_type: double, description: '{{ doc("tranche_expected_loss") }}'}
          - {name: hit_probability, data_type: double, description: '{{ doc("hit_probability") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: loss_distribution
        description: >-
          One row for each book, scenario, horizon and bin of the simulated loss.
        columns:
          - {name: book, data_type: varchar, description: '{{ doc("book") }}'}
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: loss_from, data_type: double, description: '{{ doc("loss_from") }}'}
          - {name: loss_to, data_type: double, description: '{{ doc("loss_to") }}'}
          - {name: probability, data_type: double, description: '{{ doc("probability") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
