"""What the bias corrections do to real supernovae: the tables of docs/corrections.md.

usage: python -m benchmarks.corrections calibration|peers train|validate
       python -m benchmarks.corrections neighbours

It needs $SOFT_STREAM_DATA. On train, calibration is cross-validated, and no object meets its own
template. Each cell is without → with the correction, then the change and its bootstrap error.
"""

import sys
import tempfile
import time
from itertools import combinations, groupby, product
from pathlib import Path

import numpy as np

from benchmarks.stream_tools import SURVEY_DATA
from soft_stream import Estimator, load_config, reference_modulus
from soft_stream.cosmology.calibrators import calibrators
from soft_stream.cosmology.sampling import sample_of_targets
from soft_stream.cosmology.truth import true_location
from soft_stream.fitting import estimate_all
from soft_stream.photometry.targets import read_labelled
from soft_stream_plugins.corrections.calibration import Calibration
from soft_stream_plugins.corrections.grouping import peer_groups
from soft_stream_plugins.corrections.peers import CloseMatch, Peers

SETS = {"train": ("lowz", "foundation", "ps1", "snls3"), "validate": ("sdss", "snls")}
DOUBTFUL = {"Ia?", "Ia-CSM", "Iax"}
PRESETS = ("default", "paper")
FOLDS = 3


def estimator(preset, corrections=(), **engine):
    bands = str(SURVEY_DATA / "passbands/passbands.csv")
    settings = {"passbands": bands, "corrections": corrections, "engine": {"z_max": 1.15, **engine}}
    return Estimator(load_config(preset=preset, overrides=settings))


def supernovae(split):
    folders = [SURVEY_DATA / split / name for name in SETS[split]]
    targets = read_labelled(folders, estimator("default").passbands)
    return [each for each in targets if true_location(each) and each.truth.subtype not in DOUBTFUL]


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def scatter(values):
    return rms(values - np.nanmedian(values))


def nmad(values):
    return 1.4826 * np.nanmedian(np.abs(values - np.nanmedian(values)))


def change(statistic, before, after, units=None, digits=3):
    """`units` lists the rows that are resampled together; by default each is on its own."""
    units = units or [[row] for row in range(len(before))]
    if len(units) < 5:
        return "too few"
    draws = np.random.default_rng(0).integers(len(units), size=(400, len(units)))
    picks = ([row for unit in draw for row in units[unit]] for draw in draws)
    error = np.std([statistic(after[pick]) - statistic(before[pick]) for pick in picks])
    old, new = statistic(before), statistic(after)
    return f"{old:.{digits}f} → {new:.{digits}f} ({new - old:+.{digits}f} ± {error:.{digits}f})"


def show(*cells, header=False):
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if header:
        show(*["---"] * len(cells))


def residuals(scorer, targets):
    """Rows of: the error in z, and the Hubble residuals with z hidden and known."""
    hidden, known = (
        np.array([(e.z, e.mu) for e in estimate_all(scorer, told, leave_out=True)], float).T
        for told in (targets, [each.with_known_z() for each in targets])
    )
    z, mu = np.array([(place.z, place.mu) for place in map(true_location, targets)]).T
    return np.array([hidden[0] - z, hidden[1] - reference_modulus(hidden[0]), known[1] - mu])


def folds(preset, split, targets, scratch):
    """Parts of the sample, each with a calibration that has not seen it."""
    if split == "validate":
        return [(targets, "calibration")]
    plain, parts = estimator(preset), []
    measured = list(calibrators(plain, targets, None, None))
    for fold in range(FOLDS):
        held, path = targets[fold::FOLDS], Path(scratch, f"{preset}{fold}.json")
        names = {each.context.object_id for each in held}
        Calibration.train((c for c in measured if c.object_id not in names), plain.library, path)
        parts.append((held, {"name": "calibration", "path": str(path)}))
    return parts


def calibration(split):
    targets = supernovae(split)
    print(len(targets), "supernovae")
    titles = "RMS of z", "NMAD of z", "Hubble NMAD, z hidden", "Hubble RMS, z known"
    show("Preset", "γ cut", *titles, header=True)
    with tempfile.TemporaryDirectory() as scratch:
        parts = {preset: folds(preset, split, targets, scratch) for preset in PRESETS}
        for preset, cut in product(PRESETS, (0.05, 0)):
            ordered = [target for held, _ in parts[preset] for target in held]
            before = residuals(estimator(preset, gamma_cut=cut), ordered)
            after = np.hstack(
                [residuals(estimator(preset, b, gamma_cut=cut), held) for held, b in parts[preset]]
            )
            cells = (rms, 0, 4), (nmad, 0, 4), (nmad, 1, 3), (scatter, 2, 3)
            found = (change(f, before[row], after[row], digits=n) for f, row, n in cells)
            show(preset, f"{cut:.0%}" if cut else "none", *found)


def pair_residuals(groups, mu, expected):
    """For each pair in a group, the error in its relative distance, over √2: that of one object."""
    pairs = [pair for group in groups for pair in combinations(group, 2)]
    miss = [mu[x] - expected[x] - mu[y] + expected[y] for x, y in pairs]
    return np.array(miss) / np.sqrt(2)


def peer_row(sample, truth, method, is_known):
    start = time.process_time()
    result = method.correct(sample)
    cost = (time.process_time() - start) / max(len(result.pairs), 1)
    new = {each.object_id: each for each in result.estimates}
    old = {each.object_id: each for each in sample.estimates if each.object_id in new}
    groups = [
        [each.object_id for each in members]
        for _, members in groupby(result.estimates, lambda each: each.peer_group)
    ]
    misses = []
    for found in old, new:
        on_diagram = {name: reference_modulus(each.z) for name, each in found.items()}
        expected = {name: truth[name].mu for name in found} if is_known else on_diagram
        misses.append(pair_residuals(groups, {n: e.mu for n, e in found.items()}, expected))
    rows = iter(range(len(misses[0])))
    units = [[next(rows) for _ in combinations(group, 2)] for group in groups if len(group) > 1]
    z = [np.array([found[name].z - truth[name].z for name in new]) for found in (old, new)]
    return (
        f"{len(new)} of {len(sample.estimates)}, in {len(groups)}",
        change(rms, *misses, units),
        "" if is_known else change(rms, *z, digits=4),
        f"{1000 * cost:.0f} ms" if result.pairs else "",
    )


def peers(split):
    targets = supernovae(split)
    truth = {each.context.object_id: true_location(each) for each in targets}
    titles = "Objects, in groups", "RMS of relative μ", "RMS of z", "CPU a pair"
    show("Preset", "z", *titles, header=True)
    close = []
    for preset, is_known in product(PRESETS, (True, False)):
        told = [each.with_known_z() if is_known else each for each in targets]
        sample = sample_of_targets(estimator(preset), told, jobs=1, leave_out=True)
        label = preset, "known" if is_known else "hidden"
        show(*label, *peer_row(sample, truth, Peers(), is_known))
        miss = {
            each.object_id: each.mu
            - (truth[each.object_id].mu if is_known else reference_modulus(each.z))
            for each in sample.estimates
        }
        kept = [miss[each.object_id] for each in CloseMatch().correct(sample).estimates]
        close.append(
            (*label, f"{len(kept)} of {len(miss)}", spread([*miss.values()]), spread(kept))
        )
    print()
    show("Preset", "z", "With γ > 90%", "Hubble RMS of all", "Of those kept", header=True)
    for row in close:
        show(*row)


def spread(values):
    if len(values) < 5:
        return "too few"
    draws = np.random.default_rng(0).choice(values, (400, len(values)))
    return f"{scatter(np.array(values)):.3f} ± {np.std([scatter(draw) for draw in draws]):.3f}"


def neighbours(count=100_000):
    """Γ of real supernovae, each perturbed many times."""
    real = sample_of_targets(estimator("default"), supernovae("train"), None, leave_out=True).gamma
    rng = np.random.default_rng(0)
    gamma = rng.gamma(50 * real[rng.integers(len(real), size=count)]).astype(np.float32)
    start = time.process_time()
    groups = peer_groups(gamma, Peers.min_similarity, Peers.max_size)
    grouped, seconds = sum(map(len, groups)), time.process_time() - start
    print(f"{grouped} of {count} objects in {len(groups)} groups, in {seconds:.1f} s of CPU")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (calibration, peers, neighbours)}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
