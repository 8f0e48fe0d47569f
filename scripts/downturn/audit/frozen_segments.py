"""The segment engines' fitted equations as study keys."""

from collections.abc import Callable

import numpy as np

from downturn.audit.frozen_keys import Keys, pairs_of, terms_of
from downturn.base.tables.schema import Tables
from downturn.credit.default_rate.estimate import FACTOR_TERMS
from downturn.credit.default_rate.factor_correlation import stated_correlation
from downturn.credit.specifications import fitted_variants, tables_under
from downturn.study.base import Sample
from downturn.study.default_rate import DefaultRate
from downturn.study.given import term_of
from downturn.study.portfolio_view import PortfolioView, macro_label
from downturn.study.signs import signs_of
from downturn.study.specifications import MAIN, Variant


def frozen_default_rate(section: DefaultRate, tables: Tables, uncertain: bool) -> Keys:
    together = section.is_joint or section.filters_jointly

    def equation(name: str, variant: Variant, own: Tables) -> Keys:
        form = section.plan(name).equations()[variant.choices[name]]
        coefficients, pairs = (own[f"default_rate/{table}"] for table in ("coefficients", "factor_correlation"))
        keys: Keys = {
            "link": form.link,
            "calibration_horizon": form.calibration_horizon,
            "sample": _sample(form.samples),
        }
        keys["coefficients"] = terms_of(coefficients[coefficients["segment"] == name])
        later = pairs[(pairs["segment"] == name) & (pairs["other"] > name)]
        if section.factor_correlation is not None:
            stated = [stated_correlation(section, [name, other], by_segments=False)[0, 1] for other in later["other"]]
            later = later[np.isnan(stated) | later["other"].isin((form.given and form.given.factor_correlation) or ())]
        keys["factor_correlation"] = dict(zip(later["other"], later["shock_correlation"].clip(-1, 1), strict=True))
        if uncertain:
            # The last effect's error follows from the others', on whatever data the model meets.
            rows = own["default_rate/covariance"]
            rows = rows[(rows["segment"] == name) & (rows["other"] >= name)]
            rows = rows[~rows[["term", "other_term"]].eq(FACTOR_TERMS[-1]).any(axis=1)]
            others = [
                term if at == name else term_of(at, term)
                for at, term in zip(rows["other"], rows["other_term"], strict=True)
            ]
            keys["coefficient_covariance"] = pairs_of(rows.assign(other=others), "term", "other", "covariance")
        return keys

    keys = {"factors": "correlated"} if together and len(section.segments) > 1 else {}
    keys |= section.model_dump(include={"annualise", "sensitivity", "factor_correlation"}, exclude_defaults=True)
    own_keys = {"rate", "defaults", "obligors", "sensitivity"}
    return keys | _segments(
        "default_rate",
        section,
        tables,
        own_keys,
        equation,
        {"link": "probit", "calibration_horizon": None if section.preset else 0},
    )


def frozen_portfolio_view(section: PortfolioView, tables: Tables, uncertain: bool) -> Keys:
    def equation(name: str, variant: Variant, own: Tables) -> Keys:
        form = section.equation(name, variant.choices[name])
        fit, models, covariances = (
            own[f"portfolio_view/{table}"].query("segment == @name", local_dict={"name": name})
            for table in ("fit", "models", "coefficient_covariance")
        )
        keys: Keys = {"transform": form.transform, "macro_correlation": form.macro_correlation}
        # A search fits all its models to the periods that they share, which may start later than this one's.
        keys["sample"] = _sample((*form.samples, Sample(start=fit["first_period"].item())))
        given = []
        for number, rows in models.groupby("model"):
            first = rows.iloc[0]
            given.append({"weight": first["weight"], "coefficients": terms_of(rows), "sigma": first["sigma"]})
            if uncertain and (
                pairs := pairs_of(covariances[covariances["model"] == number], "term", "other", "covariance")
            ):
                given[-1]["coefficient_covariance"] = pairs
            if uncertain and first["degrees_of_freedom"]:
                given[-1]["degrees_of_freedom"] = first["degrees_of_freedom"]
        keys |= (
            {"models": given} if len(given) > 1 else {key: value for key, value in given[0].items() if key != "weight"}
        )
        keys["correlation"] = {}
        for row in own["portfolio_view/covariance"].query("kind == 'segment' and variable == @name").itertuples():
            if row.other_kind == "segment" and row.other > name:
                keys["correlation"][row.other] = row.correlation
            elif row.other_kind == "macro" and (form.macro_correlation or row.correlation):
                keys["correlation"][macro_label(row.other, section.segments)] = row.correlation
        return keys

    keys = section.model_dump(include={"carry_uncertainty"}, exclude_defaults=True)
    return keys | _segments(
        "portfolio_view", section, tables, {"rate"}, equation, {"macro_correlation": not section.preset}
    )


def _segments(
    engine: str,
    section: DefaultRate | PortfolioView,
    tables: Tables,
    own_keys: set[str],
    equation: Callable[[str, Variant, Tables], Keys],
    defaults: Keys,
) -> Keys:
    """The specifications in use. Those that were only compared are no part of the model."""
    variants = fitted_variants(engine, section, tables)
    used = {variant.name: variant for variant in variants if variant.weight}
    if MAIN not in used:
        used = dict(zip([MAIN, *list(used)[1:]], used.values(), strict=True))
    fits = {label: tables_under(engine, own.name, tables) if len(used) > 1 else tables for label, own in used.items()}
    segments = {}
    for name in sorted(section.segments):
        equations = {label: equation(name, variant, fits[label]) for label, variant in used.items()}
        main = _without(equations.pop(MAIN), defaults)
        keys = section.segments[name].model_dump(include=own_keys, exclude_defaults=True)
        terms = {
            term
            for own in (main, *equations.values())
            for model in own.get("models", [own])
            for term in model["coefficients"]
        }
        signs = {term: sign for term, sign in signs_of(section, name).items() if term in terms}
        keys |= _without({"signs": signs}, {}) | main
        inherited = defaults | {key: main[key] for key in (*defaults, "sample") if key in main}
        for label, own in equations.items():
            keys.setdefault("specifications", {})[label] = _without(own, inherited)
        segments[name] = keys
    # A preset adds nothing to given equations, but it still turns parameter uncertainty on.
    preset = {"preset": section.preset, "output_growth": False} if section.preset else {}
    weights = {"use": {label: variant.weight for label, variant in used.items()}} if len(used) > 1 else {}
    return preset | weights | {"segments": segments}


def _without(keys: Keys, defaults: Keys) -> Keys:
    return {key: value for key, value in keys.items() if value != {} and value != defaults.get(key, {})}


def _sample(samples: tuple[Sample, ...]) -> Keys:
    """Nested windows as one. The innermost start holds, and the earliest end."""
    starts, ends = ([end for sample in samples if (end := getattr(sample, key))] for key in ("start", "end"))
    keys: Keys = {"start": starts[-1] if starts else None, "end": min(ends, default=None)}
    keys |= {key: [span for sample in samples for span in getattr(sample, key)] for key in ("exclude", "missing")}
    return {key: value for key, value in keys.items() if value}
