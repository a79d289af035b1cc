"""`python -m soft_stream`."""

from soft_stream.cli.main import main

if __name__ == "__main__":
    main()
