"""The benchmark's loads and jobs in Torchhd: the formulas of complex FHRR, in complex64.

Each function prepares what a user would keep, and returns the work as a function of the batch
size. Nothing is checked, and there are no spikes.
"""

import numpy as np
import torch
import torchhd

from qfhrr_snn.classification import load_dataset, perceptron
from qfhrr_snn.classification.columns import STEPS
from qfhrr_snn.classification.encoding import SPAN
from qfhrr_snn.classification.prototypes import passes_over

D = 1024


def phasors(slots, K=16):
    angles = torch.as_tensor(np.asarray(slots) * (2 * np.pi / K), dtype=torch.float32)
    return torchhd.FHRRTensor(torch.polar(torch.ones_like(angles), angles))


def drawn(count, dimensions=D):
    return torchhd.random(count, dimensions, "FHRR")


def nearest(queries, book):
    return torchhd.dot_similarity(queries, book).argmax(-1)


def standard(load):
    inputs, symbols = phasors(np.stack(list(load.inputs.values()), 1)), phasors(load.symbols)

    def work(batch):
        sums = (torchhd.multiset(torchhd.bind(part, symbols)) for part in inputs.split(batch))
        return [torchhd.normalize(each) for each in sums]

    return work


def cleanup(queries, symbols):
    queries, book = phasors(queries), phasors(symbols)
    return lambda batch: [book[nearest(part, book)] for part in queries.split(batch)]


def factorization(product, codebooks, iterations):
    """Torchhd's own `resonator` refuses FHRR, so this is our method in its operations."""
    product, books = phasors(product), [phasors(book) for book in codebooks]

    def work(_batch):
        estimates = [torchhd.normalize(torchhd.multiset(book)) for book in books]
        for _ in range(iterations):
            winners = []
            for place, book in enumerate(books):
                rest = product
                for other in estimates[:place] + estimates[place + 1 :]:
                    rest = torchhd.bind(rest, torchhd.inverse(other))
                weights = torchhd.dot_similarity(rest, book)
                estimates[place] = torchhd.normalize(weights.clamp(min=0).to(book.dtype) @ book)
                winners.append(book[weights.argmax()])
            match = torchhd.dot_similarity(torchhd.multibind(torch.stack(winners)), product) / D
            if match >= 0.9:
                break
        return float(match)

    return work


def _encoded(parts, batch):
    """Return the rows of each part: every cell's rank code, bound to its column and bundled."""
    codes = np.concatenate(parts)
    tables, places, count = [], np.empty(codes.shape, np.int64), 0
    for column in range(codes.shape[1]):
        distinct, places[:, column] = np.unique(codes[:, column], return_inverse=True)
        places[:, column] += count
        rate, phase = (torch.rand(2, D) - 0.5) * (2 * np.pi)
        angles = torch.outer(torch.tensor(SPAN / STEPS * distinct).float(), rate) + phase
        tables.append(torch.complex(angles.cos(), angles.sin()))
        count += len(distinct)
    table, roles = torchhd.FHRRTensor(torch.cat(tables)), drawn(codes.shape[1])
    rows = torchhd.empty(len(codes), D, "FHRR")
    for start in range(0, len(codes), batch):
        cells = table[torch.from_numpy(places[start : start + batch])]
        rows[start : start + batch] = torchhd.normalize(torchhd.hash_table(roles, cells))
    return rows.split([len(part) for part in parts])


def _perceptron(rows, truth, classes, passes):
    """Follow `FhrrRule` and `Perceptron`: rounds of one row at a time, and their average."""
    tags = drawn(classes, round(perceptron.MARGIN * D))
    handicaps = torchhd.dot_similarity(tags, tags)
    start = torchhd.empty(classes, D, "FHRR").index_add_(0, truth, rows)
    start, means = torchhd.normalize(start), []
    order = torch.cat([torch.randperm(len(rows)) for _ in range(passes)])
    for part in order.split(perceptron.ROUND):
        sums, seen = perceptron.START_WEIGHT * start, torch.zeros_like(start)
        for step, (row, own) in enumerate(zip(rows[part], truth[part].tolist(), strict=True), 1):
            winner = int((torchhd.dot_similarity(row, start) - handicaps[own]).argmax())
            if winner != own:
                sums[own] += row
                sums[winner] -= row
                start[own] = torchhd.normalize(sums[own])
                start[winner] = torchhd.normalize(sums[winner])
            if step % perceptron.SNAPSHOT == 0 or step == len(part):
                seen += start
        means.append(torchhd.normalize(seen))
    latest = min(round(perceptron.AVERAGED * len(means)), perceptron.MOST_AVERAGED)
    return torchhd.normalize(torchhd.multiset(torch.stack(means[-latest:], 1)))


def classify(path, label):
    """The table is read by the same code as ours, and that counts on both sides."""

    def work(batch):
        data = load_dataset(path, label)
        rows, tests = _encoded([data.train.codes, data.test.codes], batch)
        truth = torch.from_numpy(data.train.truth.astype(np.int64))
        prototypes = _perceptron(rows, truth, len(data.classes), passes_over(len(rows), None))
        return float(np.mean(nearest(tests, prototypes).numpy() == data.test.truth))

    return work


def languages(texts, labels, sentences, truth):
    def work(batch):
        tidy = [f" {' '.join(text.lower().split())} " for text in (*texts, *sentences)]
        points = [np.frombuffer(text.encode("utf-32-le"), "<u4") for text in tidy]
        alphabet = np.unique(np.concatenate(points))
        letters = drawn(len(alphabet))

        def profile(text):
            codes = torch.from_numpy(alphabet.searchsorted(text))
            parts = (codes[start : start + batch + 2] for start in range(0, len(codes) - 2, batch))
            return torchhd.normalize(sum(torchhd.ngrams(letters[part], 3) for part in parts))

        profiles = torch.stack([profile(text) for text in points])
        winners = nearest(profiles[len(texts) :], profiles[: len(texts)])
        return float(np.mean(np.array(labels)[winners.numpy()] == truth))

    return work
