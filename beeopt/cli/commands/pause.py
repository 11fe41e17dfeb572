"""`beeopt pause`."""

from beeopt.cli.options import Db, Name, Server, find_study, open_client


def pause(name: Name = None, db: Db = None, server: Server = None) -> None:
    """Stop handing out trials. Those under way still count."""
    with open_client(db, server) as client:
        study = find_study(client, name)
        study.pause()
        if study.finished:
            print(f"{study.name} is finished, and will be paused if it gets more budget.")
        else:
            print(f"{study.name} is paused.")
