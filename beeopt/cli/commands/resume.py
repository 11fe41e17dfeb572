"""`beeopt resume`."""

from beeopt.cli.options import Db, Name, Server, find_study, open_client


def resume(name: Name = None, db: Db = None, server: Server = None) -> None:
    """End a pause, also one that failures caused."""
    with open_client(db, server) as client:
        study = find_study(client, name)
        study.resume()
        print(f"{study.name} is {study.status().state}.")
