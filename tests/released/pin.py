"""Pin what is new: ``python -m tests.released.pin``. It never changes what is pinned already."""

import json

from tests.released.runs import HERE, STUDIES, record_frames, routes, study
from tests.released.surface import SURFACES, listed


def _write_once(path, answer):
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(answer, separators=(",", ":")) + "\n", "utf-8")


def main():
    for name, lines in SURFACES.items():
        path = HERE / "surface" / f"{name}.txt"
        path.parent.mkdir(exist_ok=True)
        path.write_text("\n".join(sorted({*listed(name), *lines()})) + "\n", "utf-8")
    _write_once(HERE / "records" / "routes.json", routes())
    for name in STUDIES:
        _write_once(HERE / "records" / name / "summary.json", study(name).to_dict())
        for kind, frame in record_frames(study(name)).items():
            if not (path := HERE / "records" / name / f"{kind}.parquet").exists():
                frame.to_parquet(path, compression="zstd")


if __name__ == "__main__":
    main()
