"""The steps from the reserves to the allowance, and the close itself."""

import textwrap
from collections.abc import Iterator
from functools import partial

import dagster as dg
from pydantic import Field

from lossbook.projections.walk import UNEXPLAINED
from lossbook_pipeline.closing import allowance, listing, modelled, monitoring, movement
from lossbook_pipeline.closing.close import booked_in, close, close_text
from lossbook_pipeline.closing.controls import Names
from lossbook_pipeline.closing.judgement import ASSESSMENTS
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.modelling.parts import Check, Described, Step, lending_of
from lossbook_pipeline.orchestration.assets.portfolio import held_tables
from lossbook_pipeline.orchestration.assets.steps import step_assets
from lossbook_pipeline.orchestration.assets.tables import Tables, key
from lossbook_pipeline.orchestration.jobs import CLOSE, CLOSE_ASSET
from lossbook_pipeline.orchestration.published_close import publish_close
from lossbook_pipeline.orchestration.remedies import for_the_ui
from lossbook_pipeline.portfolio import commitments
from lossbook_pipeline.portfolio.booked import Booked
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.report.allowance_charts import waterfall
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

RECORDS = "read_records"


def allowance_steps(tables: Tables, workspace: Workspace) -> list[dg.AssetsDefinition]:
    books, held = lending_books(), held_tables()
    reserves = [book.table("reserves") for book in books]
    refits = [book.table("refitted_models") for book in books if lending_of(book).refit]
    walks = "results.allowance_walk"
    steps = (
        Step(
            RECORDS,
            "",
            partial(listing.store_records, workspace),
            listing.TABLES,
            ["audit.input_files"],
            stamp=partial(listing.checked_hash, workspace),
        ),
        Step(
            "choose_basis",
            "",
            modelled.store_modelled,
            (modelled.MODELLED, modelled.SENSITIVITIES),
            [*held, *reserves],
        ),
        Step(
            "walk_allowance",
            "Walked the allowance from any last close",
            partial(movement.store_moves, workspace),
            [movement.MOVES],
            [*held, modelled.MODELLED, listing.CLOSES],
        ),
        Step(
            "set_allowance",
            "Added overlays and assessments",
            partial(allowance.store_allowance, workspace),
            allowance.TABLES,
            [modelled.MODELLED, movement.MOVES, listing.CLOSES, ASSESSMENTS, commitments.TABLE],
            "allowance",
            _described,
            Check(
                "the_walk_adds_up",
                walks,
                f"select book as books from {walks} where step = '{UNEXPLAINED}'",
            ),
        ),
        Step(
            "monitor_models",
            "Monitored any approved models",
            partial(monitoring.store_monitoring, workspace),
            [monitoring.TABLE],
            [*held, *reserves, *refits, listing.APPROVALS],
            "monitoring",
            check=Check(
                "approved_models_still_hold",
                monitoring.TABLE,
                f"select program || ': ' || test as tests from {monitoring.TABLE} where is_flagged",
            ),
        ),
    )
    return [step_assets(tables, step, books, dict.fromkeys(step.tables, CLOSE)) for step in steps]


def _described(warehouse: Warehouse) -> Described:
    if (booked := Booked.read(warehouse.connection)) is None:
        return {}
    return {
        "results.allowance": {
            "as of": str(booked.as_of),
            "allowance": round(booked.total("allowance"), 2),
            "in full": f"{booked.total('allowance'):,.2f}",
        },
        "results.allowance_walk": {
            **booked.steps(),
            "plot": waterfall(warehouse, booked),
        },
    }


class CloseConfig(dg.Config):
    """A close cannot be undone, so it is confirmed by what the last run shows."""

    as_of_date: str = Field("", description="The last run's date, such as 2026-09-30.")
    allowance: float | None = Field(None, description="The last run's allowance, to the cent.")
    restate: bool = Field(False, description="Close a date again. It needs a reason.")
    with_gap: bool = Field(False, description="Close though a period has no reports. The same.")
    reason: str = ""
    preparer: str = Field("", description="Who prepared the close.")
    reviewer: str = Field("", description="Who reviewed it.")

    def confirm(self, booked: Booked) -> None:
        where = "The last run shows both, in the report and on the asset results/allowance."
        if not self.as_of_date or self.allowance is None:
            raise UserError(
                "Nothing is closed. A close cannot be undone, so confirm it: open the launchpad, "
                f"and under ops > published__close > config give as_of_date and allowance. {where}"
            )
        is_same = abs(self.allowance - booked.total("allowance")) < 0.0051
        if self.as_of_date.strip() != str(booked.as_of) or not is_same:
            raise UserError(
                f"Nothing is closed, since the last run does not have an allowance of "
                f"{self.allowance:,.2f} on {self.as_of_date}. {where}"
            )


def close_asset(workspace: Workspace) -> dg.AssetsDefinition:
    @dg.asset(
        key=CLOSE_ASSET,
        deps=[key("published.warehouse")],
        group_name=CLOSE,
        kinds={"file"},
        output_required=False,
        description="closes/: the last run's allowance, recorded as that of its as-of date. It "
        "is made only by the job close, or when it is materialised by itself.",
    )
    def record(
        context: dg.AssetExecutionContext, config: CloseConfig
    ) -> Iterator[dg.MaterializeResult[None]]:
        if context.job_name != CLOSE and context.run.asset_selection != {CLOSE_ASSET}:
            context.log.info("Nothing is closed, since this run was not started for that alone.")
            return
        try:
            names = Names(config.preparer, config.reviewer)
            closed = close(
                workspace, config.restate, config.reason, config.with_gap, config.confirm, names
            )
            publish_close(workspace, closed)
        except UserError as error:
            raise dg.Failure(for_the_ui(str(error)), allow_retries=False) from None
        booked = booked_in(closed)
        yield dg.MaterializeResult(
            metadata={
                "as of": str(closed.as_of),
                "allowance": booked.total("allowance"),
                **booked.steps(),
                "summary": dg.MetadataValue.md(textwrap.indent(close_text(closed), "    ")),
                "path": closed.folder,
            }
        )

    return record
