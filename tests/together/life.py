"""One study's life: random events, and after each an audit against notes that are kept apart."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

import beeopt
from beeopt import Result
from beeopt.algorithms.registry import find_algorithm
from beeopt.service import ArchiveQuery
from beeopt.storage.transfer import back_up
from beeopt.study.paging import to_token
from beeopt.study.restoring import restore_studies
from beeopt.tables.adding import add_entries
from beeopt.tables.reading import read_trials
from beeopt.tables.writing import write_csv, write_json
from tests.together.declared import BASELINES, EARLIER_Z, LADDERS, RULES, Declared, front_of

DECLARATIONS = ["rules", "formulas", "conditions", "baseline", "fidelity", "finite", "repeats"]
EVENTS = ["revise", "withdraw", "retry", "correct", "import", "leases", "restart"]
FEATURES = [*DECLARATIONS, "generational", *EVENTS]
ONE_OBJECTIVE = ("abc", "acor", "gabc")
LEASE = 5
SETTLED = ("completed", "failed")


class Life:
    """With `restarts` false the study stays in memory, and all else is the same."""

    def __init__(self, algorithm, features, seed, folder, clock, budget=14, restarts=True):
        self.features, self.folder, self.clock = features, folder, clock
        self.rng = rng = random.Random(seed)
        schedule = "generational" if "generational" in features else "async"
        self.declared = Declared(
            {"name": algorithm, "schedule": schedule, "options": _small(algorithm)},
            objectives=1 if algorithm in ONE_OBJECTIVE else 2,
            budget=budget,
            limit=rng.choice([1.5, 1.5, -1]) if "revise" in features else 1.5,
            finite="finite" in features,
            repeats="repeats" in features,
            rule=rng.choice(list(RULES)) if "rules" in features else None,
            formulas="formulas" in features,
            condition="conditions" in features,
            baseline=BASELINES[0] if "baseline" in features else None,
            costs=rng.choice(LADDERS[:2]) if "fidelity" in features else None,
        )
        self.file = folder / "0.db" if restarts and "restart" in features else None
        self.client = beeopt.open(self.file)
        self.study = self.client.create_study(self.declared.spec())
        self.handed = []  # every candidate
        self.held = []  # untold candidates, each with what its simulation gives
        self.ran = {}  # by id, the params of the latest attempt or of the import
        self.told = {}  # by id, the values that stand; None for a failure
        self.taken = []  # (id, values) of every result that was accepted
        self.stale = set()  # (id, attempt) from before a withdrawal or retry
        self.shares = {}  # by id
        self.archives = {}  # by revision
        self.relabelled = False  # whether trials have had to do without a level
        self.audit()

    def live(self, steps):
        events = [event for event in EVENTS if event in self.features]
        events += ["revise"] * ("revise" in events)
        rest = []
        for _ in range(steps):
            self.ask()
            self.tell()
            if events:
                rest = rest or self.rng.sample(events, len(events))
                getattr(self, "on_" + rest.pop())()
            self.audit()
        self.finish()

    def ask(self):
        declared, lease = self.declared, LEASE if "leases" in self.features else None
        known = len(self.trials)
        asked = self.study.ask(self.rng.randint(1, 4), timeout=0, lease_seconds=lease)
        for c in asked:
            assert declared.allows(c.params)
            assert not declared.is_hopeless(c.params)
            assert not declared.condition or c.params["n"] or c.params["h"] == 1
            assert c.params.get("gap") == (c.params["x"] - c.params["y"]) or not declared.formulas
            self.ran[c.id] = c.params
            self.held.append((c, declared.simulate(c.params, self.rng)))
        self.handed += asked
        self.read()
        assert not asked or self.cost(*SETTLED, "pending") <= declared.budget
        if not declared.repeats:
            designs = [declared.design(trial.params) for trial in self.trials]
            assert all(design not in designs[:i] for i, design in enumerate(designs) if i >= known)
        return asked

    def tell(self, share=0.7):
        self.rng.shuffle(self.held)
        for c, values in [each for each in self.held if self.rng.random() < share]:
            self.held.remove((c, values))
            result = Result(c.id, values, attempt=c.attempt)
            if (luck := self.rng.random()) < 0.15:
                result = Result(c.id, error="crash", transient=luck < 0.08, attempt=c.attempt)
            [receipt] = self.study.tell(result)
            if (c.id, c.attempt) in self.stale:
                assert receipt.status == "stale"
            elif receipt.status == "stale" and result.values:  # a later attempt does it better
                trial = self.study.trial(c.id)
                assert self.declared.needs_c
                assert "c" not in values
                assert (trial.state, c.attempt < len(trial.attempts)) == ("pending", True)
            elif result.values and c.id not in self.told:
                assert receipt.status == "accepted", receipt
            if receipt.status == "accepted" and not result.transient:
                assert c.id not in self.told
                self.note(c.id, result.values)
        self.read()

    def on_revise(self):
        self.revise(**self.declared.changes(self.features, self.rng))

    def revise(self, **changes):
        declared, before = replace(self.declared, **changes), self.study.status()
        if self.declared.has_z and not declared.has_z:
            with pytest.raises(beeopt.InvalidInputError, match="'z' cannot be removed"):
                self.study.revise(declared.spec())
            assert self.study.status() == before
            return
        foretold = self.study.revise(declared.spec(), dry_run=True)
        assert self.study.status() == before
        assert self.study.revise(declared.spec()) == foretold
        self.relabelled |= bool(declared.costs) != bool(self.declared.costs)
        self.declared = declared

    def on_withdraw(self):
        for trial in self.some_settled():
            [receipt] = self.study.invalidate(trial.id, "wrong")
            assert receipt.status == ("duplicate" if trial.withdrawn else "accepted")
            self.told[trial.id] = None
            self.stale.update((trial.id, attempt.number) for attempt in trial.attempts)

    def on_retry(self):
        for trial in self.some_settled():
            [receipt] = self.study.retry(trial.id)
            if self.declared.allows(trial.params) and not self.declared.is_hopeless(trial.params):
                assert receipt.status == "accepted"
                self.told.pop(trial.id, None)
                self.stale.update((trial.id, attempt.number) for attempt in trial.attempts)
            else:
                assert (receipt.status, bool(receipt.message)) == ("refused", True)

    def on_correct(self):
        for trial in self.some_settled():
            values = self.declared.simulate(trial.params, self.rng)
            assert self.study.correct(Result(trial.id, values))[0].status == "accepted"
            self.note(trial.id, values)

    def on_import(self):
        """New rows, and then the study's own export, which holds nothing new."""
        declared, pick = self.declared, self.rng.choice
        for _ in range(3):
            params = {"x": pick([0, 0.5, 1]), "y": pick([0, 0.5, 1]), "n": pick([0, 1]), "h": 1}
            params |= {"z": 0} if declared.has_z else {}
            params |= {"mesh": pick(list(declared.costs))} if declared.costs else {}
            values = pick([None, *[declared.simulate(params, self.rng)] * 2])
            row = {"params": params, "values": values}
            if not declared.allows(params) or (declared.is_hopeless(params) and not values):
                with pytest.raises(beeopt.InvalidInputError, match=r"range|the rule|the formula"):
                    self.study.add([row])
                continue
            [receipt] = self.study.add([row])
            if values and receipt.status == "accepted":
                assert receipt.id not in self.told
                self.ran.setdefault(receipt.id, params)
                self.note(receipt.id, values)
        before = self.read()
        tally = self.import_export(self.study)
        assert (tally.completed, tally.failed, tally.queued) == (0, 0, 0)
        assert repr(self.read()) == repr(before)  # as text, NaN equals NaN

    def on_leases(self):
        for _ in range(self.rng.randint(1, 2)):  # twice gives a trial up
            self.clock.now += LEASE + 1
            self.ask()

    def on_restart(self):
        crash = self.rng.random() < 0.6
        if self.file:
            if crash:  # a copy has no closing checkpoint, and so a log to replay
                back_up(self.file, copy := self.file.with_stem(f"{int(self.file.stem) + 1}"))
                self.file = copy
            self.client.close()
            self.client = beeopt.open(self.file)
            self.study = self.client.create_study(self.declared.spec())

    def finish(self):
        declared = self.declared
        for _ in range(200):
            self.tell(share=1)
            if not self.ask():
                break
        self.audit()
        assert self.study.finished
        if declared.budget - self.cost(*SETTLED) >= 1:
            tried = {declared.design(t.params) for t in self.trials if t.state in SETTLED}
            left = declared.all_designs() - tried
            assert declared.finite
            assert all(declared.is_hopeless({"x": x}) for x, *_ in left)
        for revision, archive in self.archives.items():
            token = to_token(revision, 0, "", 0, {})
            page = self.study._service.get_archive("s", ArchiveQuery(), 0, token)
            assert _shown(page.content) == archive, revision

    def move(self):
        """To other studies, by an export and by a backup."""
        declared = self.declared
        with beeopt.open() as client:
            twin = client.create_study(replace(declared, repeats=True).spec())
            assert self.import_export(twin).faults == []
            assert _points(twin, declared) == _points(self.study, declared)
        with beeopt.open() as client:  # which takes all but what was run on a coarse mesh
            wide = replace(declared, costs=None, high=1.0, rule=None, needs_c=False, repeats=True)
            self.import_export(twin := client.create_study(wide.spec()))
            fine = (t for t in self.trials if t.params.get("mesh") == declared.last)
            assert {t.values.get("b") for t in twin.trials()} <= {
                None,
                *(t.values.get("b") for t in fine),
            }
        if self.file:
            back_up(self.file, self.folder / "backup.db")
            assert restore_studies(self.folder / "backup.db", self.folder / "restored.db") == ["s"]

    def audit(self):
        declared, trials = self.declared, self.read()
        status, archive = self.study.status(), self.study.archive()
        for id, params in self.ran.items():
            now = trials[id - 1].params
            assert all(now[name] == params[name] for name in "xynh"), id
            assert now.get("z", EARLIER_Z) == params.get("z", EARLIER_Z)
            assert self.relabelled or now.get("mesh") == params.get("mesh")
        for id, values in self.taken:
            kept = [each.values for each in (trials[id - 1], *trials[id - 1].history)]
            assert any(values.items() <= each.items() for each in kept), id
        points = {t.id: declared.point(t.params, self.told.get(t.id)) for t in trials}
        points = {id: point for id, point in points.items() if point}
        assert [trial.id for trial in trials if trial.feasible] == list(points)
        assert sorted(trial.id for trial in archive.trials if archive.feasible) == front_of(points)
        assert not any(trial.excluded for trial in archive.trials)
        assert self.archives.setdefault(archive.revision, _shown(archive)) == _shown(archive)
        assert status.spent == float(self.cost(*SETTLED))
        assert status.state != "paused", status.reason
        if declared.baseline:
            wanted = declared.baseline | {"mesh": declared.last}
            assert declared.design(trials[status.baseline - 1].params) == declared.design(wanted)

    def read(self):
        self.trials = list(self.study.trials())
        costs = self.declared.costs or {None: 1}
        for trial in self.trials:  # one at a level that is gone keeps its cost
            if cost := costs.get(trial.params.get("mesh")):
                self.shares[trial.id] = Fraction(cost, max(costs.values()))
        return self.trials

    def cost(self, *states):
        return sum(self.shares[t.id] for t in self.trials if t.state in states and not t.added)

    def note(self, id, values):
        self.told[id] = values
        self.taken += [(id, values)] if values else []

    def some_settled(self):
        settled = [trial for trial in self.trials if trial.state in SETTLED]
        return self.rng.sample(settled, min(2, len(settled)))

    def import_export(self, target):
        with (path := self.folder / "export").open("w", newline="") as file:
            self.rng.choice([write_csv, write_json])(file, self.study.status(), self.trials)
        reading = read_trials(path, target.spec)
        assert reading.faults == []
        return add_entries(target, reading.entries)


def _small(algorithm):
    """Options under which a few trials make several generations."""
    fields = find_algorithm(algorithm).options_type.model_fields
    return {key: 6 for key in ("population", "ants", "archive_size") if key in fields}


def _shown(archive):
    return [(t.id, t.feasible, t.excluded, t.params, t.values) for t in archive.trials]


def _points(study, declared):
    return [(t.values[declared.first], t.values["b"]) for t in study.archive().trials if t.feasible]
