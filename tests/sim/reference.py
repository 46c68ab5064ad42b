"""The rules in plain Python, from the ratings and with whole histories in place of contexts.

Only the alias tables are shared with the simulator: they turn random numbers into a move, and
test_samplers.py checks them.
"""

import math

import numpy as np

BLOCK = {1: 0.15, 2: 0.35, 3: 0.55, 4: 0.75, 5: 0.90}
EFFORT = {1: 3, 2: 6, 3: 9, 4: 12, 5: 18}
SIGMA = {"low": 5.0, "medium": 3.6, "high": 2.0}
SENSORS = ("M1040", "X001", "X002", "X003")  # of the endpoint, the network, identity and the cloud
CANARIES = ("T1083", "T1005", "T1486")  # what U002 of examples/own-items.csv senses
INITIAL_ACCESS, IMPACT = "TA0001", "TA0040"


def eviction(model, technique, strength):
    """`strength` is by mitigation ID."""
    counts = [
        sum(n)
        for n in zip(*model.pack.catalogue.analytics.get(technique, {}).values(), strict=True)
    ]
    sensed = sum(n / sum(counts) * strength[m] for n, m in zip(counts, SENSORS, strict=False))
    if technique in CANARIES:
        sensed = min(sensed + BLOCK[4] * strength.get("U002", 0), 1)
    return 0.12 * (0.1 + sensed) * (0.3 + 0.7 * strength["X004"])


def loss(tactic, strength):
    of_impact = (1 - 0.6 * strength["M1053"]) * (1 - BLOCK[2] * strength.get("U003", 0))
    return (1 - 0.25 * strength["X005"]) * (of_impact if tactic == IMPACT else 1)


def alias_column(words, uniform):
    column, fraction = divmod(int(uniform) * len(words), 2**22)
    threshold, alias = divmod(int(words[column]), 1024)
    return column if fraction < threshold else alias


class Reference:
    def __init__(self, model, episode, portfolio, reward):
        self.model, self.episode, self.reward = model, episode, reward
        self.paper = model.rules.name == "paper"
        self.picks = {model.mitigations[m]: episode.maturity[m] for m in np.flatnonzero(portfolio)}
        self.whole, self.loss = model.rules.version == 3, 0
        if model.rules.version > 1:
            complete = np.maximum(portfolio, episode.deployed)
            strengths = ((0.6 + 0.4 * episode.maturity) * complete).tolist()
            self.strength = dict(zip(model.mitigations, strengths, strict=True))
        slots = len(episode.adversaries)
        self.history, self.retry = [["^"] for _ in range(slots)], [None] * slots
        self.spent = [0] * slots
        self.status = ["active" if here else "depleted" for here in episode.present]
        self.attempted, self.ticks, self.terminated, self.truncated = set(), 0, False, False

    def context(self, slot):
        contexts, history = self.model.offence.behaviour.contexts, self.history[slot]
        if self.retry[slot]:
            return contexts.index(("retry", self.retry[slot]))
        suffixes = (tuple(history[i:]) for i in range(len(history) + 1))
        return contexts.index(next(s for s in suffixes if s in contexts))

    def draw(self, slot, draw):
        world, vocabulary = self.model.world, self.model.offence.vocabulary
        g, c = int(self.episode.adversaries[slot]), self.context(slot)
        tactics, techniques = np.asarray(world.tactic_alias), np.asarray(world.technique_alias)
        k = alias_column(tactics[0 if self.paper else g, c], draw.tactic[slot])
        tokens = np.flatnonzero(vocabulary.tactic == k)
        words = techniques[0, c] if self.paper else techniques[g, 0]
        return vocabulary.tokens[tokens[alias_column(words[tokens], draw.technique[slot])]]

    def likerts(self, technique):
        rated = self.model.pack.ratings["effectiveness"]
        keys = [(technique, m) for m in self.picks if not (self.whole and m == "M1053")]
        return {key[1]: rated[key].likert("effectiveness") for key in keys if key in rated}

    def best_alone(self, technique):
        chances = (
            BLOCK[v] * (0.6 + 0.4 * self.picks[m]) for m, v in self.likerts(technique).items()
        )
        return max(chances, default=0)

    def layers(self, technique):
        rated, squares = self.model.pack.ratings["effectiveness"], 0
        for m in self.model.mitigations:
            if (technique, m) in rated and not (self.whole and m == "M1053"):
                p = BLOCK[rated[technique, m].likert("effectiveness")] * self.strength[m]
                squares += math.log(1 - p) ** 2
        return 1 - math.exp(-math.sqrt(squares))

    def attempt(self, slot, draw):
        token = self.draw(slot, draw)
        tactic, technique = token.split(":")
        effort = self.model.pack.ratings["techniques"][technique,].likert("effort")
        sophistication = self.model.adversaries[self.episode.adversaries[slot]].sophistication
        cost = math.floor(EFFORT[effort] * SIGMA[sophistication] + 0.5)
        if self.whole:
            cost = 2 * round(EFFORT[effort] * SIGMA[sophistication] / 8)
        if self.spent[slot] + cost > self.episode.adversary_budget[slot]:
            self.status[slot] = "depleted"
            return None
        self.attempted.add(technique)
        chance = self.best_alone(technique)
        if self.model.rules.version > 1:
            chance = self.layers(technique)
        evict = eviction(self.model, technique, self.strength) if self.whole else 0
        if draw.fate[slot] < evict:
            self.spent[slot] += cost
            self.status[slot] = "evicted"
            return token, False
        if draw.luck[slot] < chance:
            give_up = self.whole * (0.8 if tactic == INITIAL_ACCESS else 0.05)
            if 1 - draw.fate[slot] < give_up * (1 - evict):
                self.status[slot] = "gave up"
            if not self.paper:
                self.spent[slot] += cost
                self.retry[slot] = tactic
            return token, True
        self.spent[slot] += cost
        self.history[slot].append(token if self.paper else tactic)
        self.retry[slot] = None
        if tactic in (["TA0040"] if self.paper else ["TA0040", "TA0010"]):
            self.status[slot] = "breached"
            self.loss += loss(tactic, self.strength) if self.whole else 1
        return token, False

    def cover_eff(self):
        covered = {
            t
            for t, m in self.model.pack.catalogue.links
            if m in self.picks and m in self.likerts(t)
        }
        scores = (
            (max(self.likerts(t).values()) + 1) * 5 if t in self.attempted else 1 for t in covered
        )
        return sum(scores) / (len(self.picks) + 1)

    def is_over(self):
        ends_at_breach = self.reward in ("paper", "simple")
        return "active" not in self.status or (ends_at_breach and "breached" in self.status)

    def step(self, draw):
        """Each slot's (token, blocked) or None, and the reward."""
        before, lost = self.status.count("breached"), self.loss
        moves = [
            self.attempt(slot, draw) if status == "active" else None
            for slot, status in enumerate(list(self.status))
        ]
        breaches = self.status.count("breached")
        self.ticks += 1
        self.terminated = self.is_over()
        self.truncated = not self.terminated and self.ticks >= self.model.rules.tick_cap
        if self.reward == "loss":
            return moves, lost - self.loss
        if self.reward == "breaches":
            return moves, before - breaches
        earned = 1000 * (self.terminated and not breaches)
        if self.reward == "paper":
            earned += 100 * sum(move[1] for move in moves if move) + self.cover_eff()
        return moves, earned
