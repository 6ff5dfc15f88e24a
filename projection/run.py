"""The way into the engine: a study's options are resolved once, and then checked or run."""

import xarray as xr

from projection.analyses.cautions import add_cautions
from projection.analyses.comparison import compare
from projection.catalogue import CHECKS, QUESTIONS
from projection.messages import Note, at
from projection.options import FittedOptions, ProjectionOptions
from projection.plans.checks import check_size
from projection.plans.drawing import DEFAULT_DRAWS, Drawer, check_stated
from projection.plans.scenarios import BASELINE, scenarios_of
from projection.rates.supplied import Supplier
from projection.result import Result


class Run:
    def __init__(self, options: ProjectionOptions, supplier: Supplier) -> None:
        self.options, self.supplier = options, supplier
        self.scenarios = scenarios_of(options, supplier)

    def check(self, fit_draws: int | None) -> None:
        """Raise every error that can be found without the supplier's draws. Its fit will have `fit_draws`."""
        options, main = self.options, self.scenarios[BASELINE].plan
        fitted = any(isinstance(each, FittedOptions) and not each.file for each in main.sources.values())
        check_size(main.life, (fitted and fit_draws) or options.draws or DEFAULT_DRAWS, options.years)
        check_stated(main, tune=True)
        for name, scenario in list(self.scenarios.items())[1:]:
            with at(f'scenario "{name}"'):
                check_stated(scenario.plan, tune=False)
        for check in CHECKS:
            check(options, self.scenarios)

    def result(self, seed: int) -> Result:
        for check in CHECKS:
            check(self.options, self.scenarios)
        drawer, notes = Drawer(self.options, self.scenarios, self.supplier, seed), list[Note]()
        baseline = drawer.draw(BASELINE, notes)
        add_cautions(baseline, notes)
        # These can still refuse a matrix, which must happen during the run.
        _ = baseline.growth, baseline.with_immigration
        growth, tables = compare(drawer, notes)
        tables |= {name: table(drawer, notes) for name, table in QUESTIONS.items()}
        said = tuple(dict.fromkeys([*notes, *drawer.unused_notes()]))
        immigrants = any(each.plan.immigration for each in self.scenarios.values())
        return Result(
            baseline, growth, tables, drawer.coords, said, drawer.fitted, drawer.simulated, immigrants
        )

    def growth(self, seed: int, notes: list[Note]) -> xr.DataArray:
        """The baseline's lambda alone, which is cheap enough to repeat for many fits."""
        drawer = Drawer(self.options, self.scenarios, self.supplier, seed)
        baseline = drawer.draw(BASELINE, notes)
        folded = baseline.growth.reshape([len(labels) for labels in drawer.coords.values()])
        return xr.DataArray(
            folded, drawer.coords, tuple(drawer.coords), "lambda", {"tuned": bool(baseline.tuning)}
        )
