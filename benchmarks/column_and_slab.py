"""The column's and the slab's fits beside the first release, and how time and memory grow with the samples."""

from timing import first_release  # isort: skip

from fit_times import beside_first_release, growth


def main():
    with first_release() as run:
        for name in ("column-coarse-gravel", "slab-temperature-step", "slab-radiant-step"):
            beside_first_release(run, name, name)
    growth("column-coarse-gravel")
    growth("slab-temperature-step")


if __name__ == "__main__":
    main()
