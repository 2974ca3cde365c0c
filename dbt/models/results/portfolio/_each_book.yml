# Every lending book has a table of each of these kinds, such as results.account_capital, in which
# line_id is named for its lines. A book may declare one itself, with other columns.
sources:
  - name: each_book
    schema: results
    tables:
      - name: reserves
        description: >-
          One row for each scenario and live line.
        columns:
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: stage, data_type: integer, description: '{{ doc("stage") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: stress_loss, data_type: double, description: '{{ doc("stress_loss") }}'}
          - {name: ecl_12m, data_type: double, description: '{{ doc("ecl_12m") }}'}
          - {name: ecl_lifetime, data_type: double, description: '{{ doc("ecl_lifetime") }}'}
          - {name: ifrs9_allowance, data_type: double, description: '{{ doc("ifrs9_allowance") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: ifrs9_lifetime, data_type: double, description: '{{ doc("ifrs9_lifetime") }}'}
          - {name: stage_reason, data_type: varchar, description: '{{ doc("stage_reason") }}'}
          - {name: guaranteed_share, data_type: double, description: '{{ doc("share_guaranteed") }}'}
          - {name: guaranteed_ecl, data_type: double, description: '{{ doc("guaranteed_ecl") }}'}
          - {name: scenario_pd_1y, data_type: double, description: "The chance of default within a year, under the scenario."}

      - name: capital
        description: >-
          One row for each live line and each unfunded loan, with its Basel IRB inputs and capital.
        columns:
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: vintage, data_type: integer, description: '{{ doc("vintage") }}'}
          - {name: long_run_pd, data_type: double, description: '{{ doc("long_run_pd") }}'}
          - {name: downturn_lgd, data_type: double, description: '{{ doc("downturn_lgd") }}'}
          - {name: regulatory_ead, data_type: double, description: '{{ doc("regulatory_ead") }}'}
          - {name: maturity_years, data_type: double, description: '{{ doc("maturity_years") }}'}
          - {name: basel_correlation, data_type: double, description: '{{ doc("basel_correlation") }}'}
          - {name: capital, data_type: double, description: '{{ doc("capital") }}'}
          - {name: risk_weighted_assets, data_type: double, description: '{{ doc("risk_weighted_assets") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: exposure_class, data_type: varchar, description: '{{ doc("exposure_class") }}'}
          - {name: guaranteed_share, data_type: double, description: '{{ doc("share_guaranteed") }}'}

      - name: contributions
        description: >-
          One row for each horizon and live line, with its part of the unconditional expected
          shortfall.
        columns:
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: exposure, data_type: double, description: '{{ doc("exposure") }}'}
          - {name: expected_loss, data_type: double, description: '{{ doc("horizon_expected_loss") }}'}
          - {name: es_contribution, data_type: double, description: '{{ doc("es_contribution") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: scenario_years
        description: >-
          One row for each scenario and year ahead, with the economy that the live loans meet.
        columns:
          - {name: scenario, data_type: varchar, description: '{{ doc("scenario") }}'}
          - {name: weight, data_type: double, description: '{{ doc("scenario_weight") }}'}
          - {name: years_ahead, data_type: integer, description: '{{ doc("years_ahead") }}'}
          - {name: unemployment_pct, data_type: double, description: '{{ doc("path_unemployment") }}'}
          - {name: house_price_change_pct, data_type: double, description: '{{ doc("path_house_prices") }}'}
          - {name: expected_loss, data_type: double, description: '{{ doc("path_expected_loss") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: past_forecasts
        description: >-
          One row for each line at risk at a past year-end, with what the models of that date
          expected of the next year.
        columns:
          - {name: line_id, data_type: varchar, description: '{{ doc("line_id") }}'}
          - {name: calendar_year, data_type: integer, description: '{{ doc("calendar_year") }}'}
          - {name: pd, data_type: double, description: '{{ doc("past_pd") }}'}
          - {name: lgd, data_type: double, description: '{{ doc("past_lgd") }}'}
          - {name: ead, data_type: double, description: '{{ doc("past_ead") }}'}
          - {name: lgd_concentration, data_type: double, description: '{{ doc("lgd_concentration") }}'}
          - {name: is_default, data_type: boolean, description: '{{ doc("is_default") }}'}
          - {name: actual_loss, data_type: double, description: '{{ doc("actual_loss") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: sector, data_type: varchar, description: '{{ doc("simulation_sector") }}'}
          - {name: state, data_type: varchar, description: '{{ doc("state") }}'}
          - {name: sampled_share, data_type: double, description: '{{ doc("sampled_share") }}'}

      - name: correlations
        description: >-
          One row for each part of the one-year asset correlation, estimated from the errors of the
          past forecasts, and one for Basel's value.
        columns:
          - {name: component, data_type: varchar, description: '{{ doc("component") }}'}
          - {name: value, data_type: double, description: '{{ doc("estimated_correlation") }}'}
          - {name: ci_low, data_type: double, description: '{{ doc("correlation_low") }}'}
          - {name: ci_high, data_type: double, description: '{{ doc("correlation_high") }}'}
          - {name: years, data_type: integer, description: '{{ doc("years") }}'}
          - {name: defaults, data_type: bigint, description: '{{ doc("defaults") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: backtest
        description: >-
          One row for each past year, outcome and dependence, with the distribution that was
          forecast as the year began and what followed.
        columns:
          - {name: calendar_year, data_type: integer, description: '{{ doc("calendar_year") }}'}
          - {name: outcome, data_type: varchar, description: '{{ doc("outcome") }}'}
          - {name: dependence, data_type: varchar, description: '{{ doc("dependence") }}'}
          - {name: correlation, data_type: double, description: '{{ doc("correlation") }}'}
          - {name: correlation_source, data_type: varchar, description: '{{ doc("correlation_source") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("loans") }}'}
          - {name: sampled_share, data_type: double, description: '{{ doc("sampled_share") }}'}
          - {name: unknown_amounts, data_type: bigint, description: '{{ doc("unknown_amounts") }}'}
          - {name: is_lgd_assumed, data_type: boolean, description: '{{ doc("is_lgd_assumed") }}'}
          - {name: actual, data_type: double, description: '{{ doc("backtest_actual") }}'}
          - {name: predicted, data_type: double, description: '{{ doc("predicted") }}'}
          - {name: p01, data_type: double, description: '{{ doc("percentile_of_loss") }}'}
          - {name: p05, data_type: double, description: '{{ doc("percentile_of_loss") }}'}
          - {name: p50, data_type: double, description: '{{ doc("percentile_of_loss") }}'}
          - {name: p95, data_type: double, description: '{{ doc("percentile_of_loss") }}'}
          - {name: p99, data_type: double, description: '{{ doc("percentile_of_loss") }}'}
          - {name: actual_percentile, data_type: double, description: '{{ doc("actual_percentile") }}'}
          - {name: is_exceeded, data_type: boolean, description: '{{ doc("is_exceeded") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: coverage_tests
        description: >-
          One row for each outcome and dependence of the backtest, with the tests of its 99% VaR.
        columns:
          - {name: outcome, data_type: varchar, description: '{{ doc("outcome") }}'}
          - {name: dependence, data_type: varchar, description: '{{ doc("dependence") }}'}
          - {name: years, data_type: integer, description: '{{ doc("years") }}'}
          - {name: exceedances, data_type: integer, description: '{{ doc("exceedances") }}'}
          - {name: binomial_p, data_type: double, description: '{{ doc("binomial_coverage_p") }}'}
          - {name: kupiec_p, data_type: double, description: '{{ doc("kupiec_p") }}'}
          - {name: years_inside, data_type: integer, description: '{{ doc("years_inside") }}'}
          - {name: var_over_expected, data_type: double, description: '{{ doc("var_over_expected") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: fitted_models
        description: >-
          One row, if the book could be modelled: the models that make its forecast.
        columns:
          - {name: settings, data_type: varchar, description: '{{ doc("settings") }}'}
          - {name: fitted, data_type: varchar, description: '{{ doc("fitted") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: refitted_models
        description: >-
          One row, if this run could fit the book's models. They forecast unless an approved version
          is in force.
        columns:
          - {name: settings, data_type: varchar, description: '{{ doc("settings") }}'}
          - {name: fitted, data_type: varchar, description: '{{ doc("fitted") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
