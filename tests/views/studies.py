"""Small studies for the views."""

import pandas as pd

import shoofly

HOSTILE = '</script><img src=x onerror="window.hacked=1">[bold red]$$x$$\x1b[2J@link'


def square(names="ABCD", **nodes):
    """A to C goes by B for 2 a unit, or by D for 5. E hangs on C alone."""
    return shoofly.Study(
        nodes=pd.DataFrame({"id": list("ABCDE"), "name": [*names, "E"], **nodes}),
        links=pd.DataFrame(
            {
                "id": ["AB", "BC", "AD", "DC", "CE"],
                "from": list("ABADC"),
                "to": list("BCDCE"),
                "cost": [1, 1, 2, 3, 1],
            }
        ),
        demand=pd.DataFrame({"origin": ["A", "C"], "destination": ["C", "E"], "amount": [1000, 10]}),
        settings={"units": {"currency": "EUR", "amount": "t"}, "costs": {"unserved_penalty": 50}},
    )


def hostile():
    """The square, with markup and control characters wherever a user can write."""
    study = square([HOSTILE, "B", "Čáslav 北京", "D"], lon=[4, 5, 6, 5, 7], lat=[50, 51, 50, 49, 50])
    return study.replace(settings={"name": HOSTILE, "caveat": HOSTILE, "units": {"currency": HOSTILE}})
