"""The tube's fit beside the first release's layered hot wire, and how time and memory grow with the samples."""

from timing import first_release  # isort: skip

from fit_times import beside_first_release, growth


def main():
    with first_release() as run:
        beside_first_release(run, "tube-ash", "hot-wire-two-layers", "layered")
    growth("tube-fouled")


if __name__ == "__main__":
    main()
