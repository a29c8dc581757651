"""A small network, and its readings in a form that tests can compare."""

CLEAN = "from,to,distance\nA,B,3.5\nA,C,4.25\nB,C,5.75\nC,D,12\n"
READINGS = [("A", "B", 3.5), ("A", "C", 4.25), ("B", "C", 5.75), ("C", "D", 12.0)]


def readings(network):
    ends = ((network.ids[start], network.ids[end]) for start, end in network.pairs)
    return [(*pair, float(value)) for pair, value in zip(ends, network.distances, strict=True)]


def undirected(rows):
    return sorted((*sorted(row[:2]), row[2]) for row in rows)


def table(header, pattern, rows=READINGS):
    """The readings under a header, each as `pattern` formats {a}, {b}, {d} and its number {n}."""
    lines = [
        pattern.format(a=a, b=b, d=f"{d:g}", comma=f"{d:g}".replace(".", ","), n=n)
        for n, (a, b, d) in enumerate(rows, 1)
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"
