# Python creates these tables from the types given here.
sources:
  - name: results
    tables:
      - name: fitted_models
        description: >-
          One row for each programme that has models, with those that make its forecast.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: pd_model, data_type: varchar, description: '{{ doc("pd_model") }}'}
          - {name: lgd_model, data_type: varchar, description: '{{ doc("lgd_model") }}'}
          - {name: as_of_date, data_type: date, description: '{{ doc("as_of_date") }}'}
          - {name: data_hash, data_type: varchar, description: '{{ doc("data_hash") }}'}
          - {name: settings, data_type: varchar, description: '{{ doc("settings") }}'}
          - {name: seed, data_type: integer, description: '{{ doc("seed") }}'}
          - {name: fitted, data_type: varchar, description: '{{ doc("fitted") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: refitted_models
        description: >-
          One row for each programme that this run could fit. Its models forecast unless an approved
          version is in force.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: pd_model, data_type: varchar, description: '{{ doc("pd_model") }}'}
          - {name: lgd_model, data_type: varchar, description: '{{ doc("lgd_model") }}'}
          - {name: as_of_date, data_type: date, description: '{{ doc("as_of_date") }}'}
          - {name: data_hash, data_type: varchar, description: '{{ doc("data_hash") }}'}
          - {name: settings, data_type: varchar, description: '{{ doc("settings") }}'}
          - {name: seed, data_type: integer, description: '{{ doc("seed") }}'}
          - {name: fitted, data_type: varchar, description: '{{ doc("fitted") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: calibration
        description: >-
          One row for each model family, out-of-time window and test year, with what the champion
          predicted and what happened.
        columns:
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: split, data_type: varchar, description: '{{ doc("split") }}'}
          - {name: calendar_year, data_type: integer, description: '{{ doc("calendar_year") }}'}
          - {name: actual, data_type: double, description: '{{ doc("actual") }}'}
          - {name: predicted, data_type: double, description: '{{ doc("predicted") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: loan_forecasts
        description: >-
          One row for each live loan, whatever its method, under the baseline scenario.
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
          - {name: downturn_lgd_1y, data_type: double, description: '{{ doc("downturn_lgd_1y") }}'}
          - {name: downturn_lgd_lifetime, data_type: double, description: '{{ doc("downturn_lgd_lifetime") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
          - {name: method, data_type: varchar, description: '{{ doc("reserve_method") }}'}
          - {name: pd_1y_after_price_fall, data_type: double, description: '{{ doc("pd_1y_after_price_fall") }}'}
          - {name: model_pd_1y, data_type: double, description: '{{ doc("model_pd_1y") }}'}

      - name: champions
        description: >-
          One row for each programme, family, year-end and candidate model.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: split, data_type: varchar, description: '{{ doc("choice_split") }}'}
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: loss, data_type: double, description: '{{ doc("loss") }}'}
          - {name: is_chosen, data_type: boolean, description: '{{ doc("is_champion") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: roc_curves
        description: >-
          One row for each point of a PD model's ROC curve.
        columns:
          - {name: model, data_type: varchar, description: '{{ doc("model") }}'}
          - {name: protocol, data_type: varchar, description: '{{ doc("protocol") }}'}
          - {name: split, data_type: varchar, description: '{{ doc("split") }}'}
          - {name: false_positive_rate, data_type: double, description: '{{ doc("false_positive_rate") }}'}
          - {name: true_positive_rate, data_type: double, description: '{{ doc("true_positive_rate") }}'}
          - {name: is_challenger, data_type: boolean, description: '{{ doc("is_challenger") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: calibration_tests
        description: >-
          One row for each split, dimension and bucket of the champion's out-of-time PDs. The tests
          take defaults to be independent.
        columns:
          - {name: split, data_type: varchar, description: '{{ doc("test_split") }}'}
          - {name: dimension, data_type: varchar, description: '{{ doc("dimension") }}'}
          - {name: bucket, data_type: varchar, description: '{{ doc("bucket") }}'}
          - {name: rows, data_type: bigint, description: '{{ doc("rows") }}'}
          - {name: defaults, data_type: bigint, description: '{{ doc("defaults") }}'}
          - {name: predicted, data_type: double, description: '{{ doc("predicted_defaults") }}'}
          - {name: binomial_p, data_type: double, description: '{{ doc("binomial_p") }}'}
          - {name: jeffreys_p, data_type: double, description: '{{ doc("jeffreys_p") }}'}
          - {name: hosmer_lemeshow, data_type: double, description: '{{ doc("hosmer_lemeshow") }}'}
          - {name: hosmer_lemeshow_p, data_type: double, description: '{{ doc("hosmer_lemeshow_p") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: stability
        description: >-
          One row for each programme, out-of-time window and feature of the PD champion.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: split, data_type: varchar, description: '{{ doc("split") }}'}
          - {name: feature, data_type: varchar, description: '{{ doc("feature") }}'}
          - {name: psi, data_type: double, description: '{{ doc("psi") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: feature_checks
        description: >-
          One row for each programme and loan feature, with how well it predicts alone.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: feature, data_type: varchar, description: '{{ doc("feature") }}'}
          - {name: auc, data_type: double, description: '{{ doc("auc") }}'}
          - {name: is_in_use, data_type: boolean, description: '{{ doc("is_feature_in_use") }}'}
          - {name: is_suspicious, data_type: boolean, description: '{{ doc("is_suspicious") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: loan_drivers
        description: >-
          One row for each of a live loan's three main risk drivers.
        columns:
          - {name: loan_id, data_type: varchar, description: '{{ doc("loan_id") }}'}
          - {name: rank, data_type: integer, description: '{{ doc("rank") }}'}
          - {name: feature, data_type: varchar, description: '{{ doc("feature") }}'}
          - {name: log_odds, data_type: double, description: '{{ doc("log_odds") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: lgd_cases
        description: >-
          One row for each programme and way of counting losses.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: lgd_case, data_type: varchar, description: '{{ doc("lgd_case") }}'}
          - {name: is_in_use, data_type: boolean, description: '{{ doc("is_case_in_use") }}'}
          - {name: charge_offs, data_type: bigint, description: '{{ doc("charge_offs") }}'}
          - {name: loss_rate, data_type: double, description: '{{ doc("loss_rate") }}'}
          - {name: expected_loss_lifetime, data_type: double, description: '{{ doc("book_expected_loss") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: feature_selection
        description: >-
          One row for each programme and feature, with the selection methods that keep it.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: feature, data_type: varchar, description: '{{ doc("feature") }}'}
          - {name: is_in_l1_min, data_type: boolean, description: '{{ doc("is_in_l1_min") }}'}
          - {name: is_in_l1_1se, data_type: boolean, description: '{{ doc("is_in_l1_1se") }}'}
          - {name: importance, data_type: double, description: '{{ doc("importance") }}'}
          - {name: is_important, data_type: boolean, description: '{{ doc("is_important") }}'}
          - {name: is_selected, data_type: boolean, description: '{{ doc("is_selected") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: l1_path
        description: >-
          One row for each programme and L1 penalty.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: penalty, data_type: double, description: '{{ doc("penalty") }}'}
          - {name: deviance, data_type: double, description: '{{ doc("deviance") }}'}
          - {name: standard_error, data_type: double, description: '{{ doc("deviance_error") }}'}
          - {name: features, data_type: integer, description: '{{ doc("features") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: survival_curves
        description: >-
          One row for each programme, Cox covariate, value held and month with a charge-off.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: feature, data_type: varchar, description: '{{ doc("feature") }}'}
          - {name: percentile, data_type: integer, description: '{{ doc("percentile") }}'}
          - {name: value, data_type: double, description: '{{ doc("held_value") }}'}
          - {name: months_on_book, data_type: integer, description: '{{ doc("months_on_book") }}'}
          - {name: survival, data_type: double, description: '{{ doc("survival") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: paper_portfolios
        description: >-
          One row for each of the papers' 500-loan experiments, horizon and measure. Written by the
          challengers job.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: experiment, data_type: varchar, description: '{{ doc("experiment") }}'}
          - {name: loans, data_type: bigint, description: '{{ doc("loans") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: measure, data_type: varchar, description: '{{ doc("paper_measure") }}'}
          - {name: level, data_type: double, description: '{{ doc("level") }}'}
          - {name: attachment, data_type: double, description: '{{ doc("attachment") }}'}
          - {name: detachment, data_type: double, description: '{{ doc("detachment") }}'}
          - {name: value, data_type: double, description: '{{ doc("paper_value") }}'}
          - {name: ci_low, data_type: double, description: '{{ doc("ci_low") }}'}
          - {name: ci_high, data_type: double, description: '{{ doc("ci_high") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}

      - name: reserve_backtest
        description: >-
          One row for each programme, past year-end and horizon, with the loss that was expected of
          the performing lines and the loss that followed. Its family tells the book: pd for term
          loans, pd_cre for facilities and pd_card for cards.
        columns:
          - {name: program, data_type: varchar, description: '{{ doc("program") }}'}
          - {name: as_of_date, data_type: date, description: '{{ doc("past_year_end") }}'}
          - {name: horizon_months, data_type: integer, description: '{{ doc("horizon_months") }}'}
          - {name: predicted, data_type: double, description: '{{ doc("past_reserve") }}'}
          - {name: predicted_as_it_went, data_type: double, description: '{{ doc("past_reserve_as_it_went") }}'}
          - {name: actual, data_type: double, description: '{{ doc("loss_that_followed") }}'}
          - {name: family, data_type: varchar, description: '{{ doc("family") }}'}
          - {name: is_challenger, data_type: boolean, description: '{{ doc("is_challenger") }}'}
          - {name: is_synthetic, data_type: boolean, description: '{{ doc("is_synthetic") }}'}
