"""Credit Portfolio View as the stress and back-test stages see it."""

import warnings
from dataclasses import dataclass, field, replace

from downturn.base.tables.schema import Tables
from downturn.base.time_series import TimeSeries
from downturn.credit.engine import Backtestable, Refit, Setting, Simulator
from downturn.credit.portfolio_view import schemas
from downturn.credit.portfolio_view.calibration import PastErrors
from downturn.credit.portfolio_view.estimation import fit_system
from downturn.credit.portfolio_view.jump_off import carried_periods, warn_if_carried
from downturn.credit.portfolio_view.sample import SectorSample, require_fittable, sector_sample
from downturn.credit.portfolio_view.simulator import MEASURE, PortfolioViewSimulator
from downturn.credit.portfolio_view.stored import coefficient_table, load_equations, load_joint_covariance
from downturn.data.series.dataset import Dataset
from downturn.errors import StudyWarning, blame
from downturn.study.portfolio_view import PortfolioView, segment_key
from downturn.study.sector_equation import Specification


def simulator(section: PortfolioView, tables: Tables, setting: Setting) -> Simulator:
    joint = load_joint_covariance(tables, tuple(sorted(section.segments)), setting.macro.variables)
    built = PortfolioViewSimulator(section, load_equations(tables), joint, setting)
    # Without a macro model or a sample end, estimation could only guess at the jump-off.
    guessed = tables[schemas.FIT.name].set_index("segment")["carried_periods"]
    carried = {
        x: carried_periods(section.segments[x].rate, setting.dataset, setting.macro.jump_off) for x in guessed.index
    }
    warn_if_carried({name: own for name, own in carried.items() if len(own) != guessed[name]}, setting.dataset)
    return built


def backtestable(section: PortfolioView, tables: Tables, dataset: Dataset) -> Backtestable:
    return _Refitter(section, dataset)


@dataclass(frozen=True)
class _Refitter:
    section: PortfolioView
    dataset: Dataset
    measure: str = MEASURE
    past_errors: PastErrors = field(default_factory=dict)

    def observed(self) -> dict[str, TimeSeries]:
        return {name: self.dataset.series(own.rate) for name, own in self.section.equations().items()}

    def refit(self, known: Setting, with_regressors: bool) -> Refit:
        specifications, samples = {}, {}
        # Warnings about the model of a past origin would drown those about today's.
        with warnings.catch_warnings(action="ignore", category=StudyWarning):
            for segment, specification in self.section.equations().items():
                if not with_regressors:
                    specification = replace(specification, given=(), correlation={}, macro_correlation=False)
                with blame(segment_key(segment)):
                    samples[segment] = sector_sample(specification, known.dataset)
                    specifications[segment] = _as_of_origin(specification, samples[segment], with_regressors)
                    require_fittable(samples[segment], specifications[segment])
            system = fit_system(specifications, samples, known.dataset.frequency, known.macro, self.past_errors)
        return Refit(
            PortfolioViewSimulator(self.section, system.equations, system.joint, known),
            coefficient_table(system)[["segment", "term", "estimate", "std_error"]],
            _Refitter(self.section, known.dataset).observed(),
        )


def _as_of_origin(specification: Specification, sample: SectorSample, with_regressors: bool) -> Specification:
    """Without terms for episodes that are still to come; the no-macro model keeps only the other dummies."""
    if specification.given:
        return specification
    kept = tuple(
        term for term in specification.regressors if sample.varies(term) and (with_regressors or term in sample.dummies)
    )
    return replace(specification, regressors=kept, search=specification.search if with_regressors else None)
