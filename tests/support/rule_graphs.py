"""The graphs of `rule_oracle`'s cases, loaded from tables."""

import pyarrow as pa


def loaded(db, case, random, split=False, **more):
    """The case's graph. With `split`, each row goes through a second step."""
    texts = []
    for number, path in enumerate(case.paths):
        rows = random.sample(path.rows, len(path.rows))
        columns = dict(zip("setw", map(list, zip(*rows, strict=True)), strict=True))
        table = pa.table(
            {**columns, "t": pa.array(columns["t"], pa.int32()), "id": range(len(rows))}
        )
        db.register(f"p{number}", table)
        text = f"p{number}(s, e, t)"
        if split:
            text = f"(SELECT s, id, w FROM p{number})(s, id)"
            text += f" -> (SELECT id, e, t FROM p{number})(id, e, t)"
        own = {"within": path.within, "counts_as": path.counts_as, "max_fanout": path.max_fanout}
        options = ", ".join(f"{name} = {value}" for name, value in own.items() if value is not None)
        texts.append(f"{text} with ({options})")
    options = {
        name: getattr(case, name)
        for name in ("min_shared", "link_weight", "min_weight", "significance")
    }
    return db.graph(" | ".join(texts), weight="w" if case.weighted else None, **options, **more)
