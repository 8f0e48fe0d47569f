"""One bank's accounts along one path, in plain loops that share no code with the product.

`bank` is a study's `portfolio` with numbers only. Lists are indexed by step, with the jump-off at 0.
"""

from math import exp, log, sqrt
from statistics import NormalDist

from scipy.special import ndtr as normal

FLOORS = {"corporate": 0.0005, "mortgage": 0.0005, "revolving": 0.001, "other_retail": 0.0005}
FAR_AHEAD = 80


def inverse(probability):
    return NormalDist().inv_cdf(probability)


def irb_weight(kind, pd, lgd, maturity):
    if kind == "corporate":
        weight = (1 - exp(-50 * pd)) / (1 - exp(-50))
        correlation = 0.12 * weight + 0.24 * (1 - weight)
    else:
        weight = (1 - exp(-35 * pd)) / (1 - exp(-35))
        correlation = {"mortgage": 0.15, "revolving": 0.04, "other_retail": 0.03 * weight + 0.16 * (1 - weight)}[kind]
    capital = lgd * (normal((inverse(pd) + sqrt(correlation) * inverse(0.999)) / sqrt(1 - correlation)) - pd)
    if kind == "corporate":
        slope = (0.11852 - 0.05478 * log(pd)) ** 2
        capital *= (1 + (min(max(maturity, 1), 5) - 2.5) * slope) / (1 - 1.5 * slope)
    return 12.5 * capital


def segment_paths(bank, keys, engine_rates, opening_npl, k, steps):
    """`engine_rates` are default rates, or NPL ratios where there is an `opening_npl`."""
    lgd, last, w = keys["lgd"], len(engine_rates), keys.get("write_off_rate", 0)
    if opening_npl is None:
        d = [None, *engine_rates]
    else:
        n = [opening_npl, *engine_rates]
        d = [None] + [(n[t] - (1 - w) * n[t - 1]) / (1 - n[t - 1]) for t in range(1, last + 1)]
    for ahead in range(1, FAR_AHEAD):
        d.append(d[last] + min(ahead / (bank.get("reversion", 3) * k), 1) * (keys["long_run_rate"] - d[last]))
    later = range(1, len(d))
    floored = [None] + [max(d[t], 1e-6) for t in later]
    z = [0] + [inverse(floored[t]) - inverse(keys["reference_rate"]) for t in later]

    def moved(rate, sign=1):
        return [normal(inverse(rate) + sign * cycle) for cycle in z]

    def own(rates):
        if "starting_rate" in keys:
            return moved(keys["starting_rate"])
        return [None] + [min(keys.get("scale", 1) * rates[t], 1) for t in later]

    p, expected = own(d), own(floored)
    stages = keys.get("stages")
    if stages:
        p1, p2 = map(moved, stages["default_rates"])
        down, up = moved(stages["to_stage2"]), moved(stages["to_stage1"], -1)
    exposure, stage2, defaults = [keys["exposure"]], [stages["stage2"] if stages else 0], [0]
    for t in range(1, steps + k + 1):
        s1, s2 = exposure[-1] - stage2[-1], stage2[-1]
        defaults.append(s1 * p1[t] + s2 * p2[t] if stages else exposure[-1] * p[t])
        if opening_npl is not None:
            if t > last:
                n.append((1 - w) * n[-1] + floored[t] * (1 - n[-1]))
            exposure.append(exposure[0] * (1 - n[t]) / (1 - n[0]))
        else:
            exposure.append(exposure[-1] - (0 if bank.get("balance_sheet") == "constant" else defaults[-1]))
        stage2.append(s2 * (1 - min(up[t], 1 - p2[t]) - p2[t]) + s1 * min(down[t], 1 - p1[t]) if stages else 0)

    life = max(round(keys["maturity"] * k), 1)

    def ecl(rates, t, window):
        total, alive = 0, 1
        for j in range(1, window + 1):
            total += lgd * rates[t + j] * alive * (1 - (j - 1) / life) / (1 + keys.get("interest_rate", 0)) ** (j / k)
            alive *= 1 - rates[t + j]
        return total

    def allowance(t):
        rule = bank.get("provisions", "at_default")
        if rule == "at_default":
            return 0
        if rule == "next_year":
            return lgd * sum(defaults[s] if stages else expected[s] * exposure[s - 1] for s in range(t + 1, t + k + 1))
        if not stages:
            return exposure[t] * ecl(expected, t, life if rule == "lifetime" else min(k, life))
        on_stage1 = (exposure[t] - stage2[t]) * ecl(p1, t, life if rule == "lifetime" else min(k, life))
        return on_stage1 + stage2[t] * ecl(p2, t, life)

    rows = []
    for t in range(steps + 1):
        if irb := keys.get("irb"):
            pd = max(normal(inverse(irb["pd"]) + irb.get("sensitivity", 0) * z[t]), FLOORS[irb["class"]])
            weighted = exposure[t] * irb_weight(irb["class"], pd, lgd, keys["maturity"])
        else:
            pd, defaulted = 0, sum(defaults[: t + 1]) if opening_npl is None else exposure[0] - exposure[t]
            weighted = exposure[t] * keys["risk_weight"] + defaulted * (1 - lgd) * (1.5 if lgd < 0.2 else 1)
        stocks = {"exposure": exposure[t], "stage2": stage2[t], "required": allowance(t), "weighted": weighted}
        rows.append(stocks | {"loss": lgd * defaults[t], "expected_loss": pd * lgd * exposure[t]})
    return rows


def accounts(bank, rates_by_segment, opening_npl, k):
    """A dictionary of lines for each step after the jump-off."""
    steps = bank.get("horizon") or len(next(iter(rates_by_segment.values())))
    segments = [
        segment_paths(bank, keys, rates_by_segment[keys.get("model", name)], opening_npl, k, steps)
        for name, keys in bank["segments"].items()
    ]
    book = [{line: sum(rows[t][line] for rows in segments) for line in segments[0][0]} for t in range(steps + 1)]

    def amount(key, t):
        given = bank.get(key, 0)
        return given[t - 1] if isinstance(given, list) else given

    capital, rwa, allowance = bank["capital"], bank["rwa"], bank.get("allowance", 0)
    deducted = max(book[0]["expected_loss"] - allowance, 0)
    lost = earned = taxed = 0
    rows = []
    for t in range(1, steps + 1):
        loss, catch_up = book[t]["loss"], bank.get("catch_up", 1)
        impairment = loss + book[t]["required"] - book[t - 1]["required"]
        if bank.get("provisions", "at_default") != "at_default" and t <= catch_up:
            impairment += (book[0]["required"] - bank["allowance"]) / catch_up
        allowance += impairment - loss
        income = amount("pre_provision_income", t) + bank.get("income", 0) * book[t - 1]["exposure"] / k
        pre_tax = income - impairment - amount("other_losses", t)
        lost, earned = lost + loss, earned + pre_tax
        tax = bank.get("tax_rate", 0) * (pre_tax if bank.get("tax_credit") else max(earned - taxed, 0))
        taxed = max(taxed, earned)

        above, limit = capital / rwa - bank.get("minimum_ratio", 0.045), 1
        for quarter, share in ((4, 0.6), (3, 0.4), (2, 0.2), (1, 0)):
            limit = share if above <= bank.get("buffer", 0) * quarter / 4 else limit
        dividends = min(bank.get("payout", 0), limit) * max(pre_tax - tax, 0)
        capital += pre_tax - tax - dividends - amount("fixed_distributions", t)
        if bank.get("expected_loss_deduction"):
            now = max(book[t]["expected_loss"] - allowance, 0)
            capital, deducted = capital - (now - deducted), now

        change = {"less_losses": -lost, "constant": 0, "weights": book[t]["weighted"] - book[0]["weighted"]}
        rwa = bank["rwa"] + change[bank.get("rwa_rule", "less_losses")]
        rwa = max(rwa, bank["rwa"]) if bank.get("rwa_floor") else rwa
        flows = {"loss": loss, "impairment": impairment, "pre_tax": pre_tax, "tax": tax, "dividends": dividends}
        stocks = {"exposure": book[t]["exposure"], "stage2": book[t]["stage2"], "allowance": allowance}
        rows.append(flows | stocks | {"capital": capital, "rwa": rwa, "capital_ratio": capital / rwa})
    return rows
