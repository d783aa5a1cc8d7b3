"""Tables as other programs export them, with ids, subtotals, units and titles of axes."""

import numpy as np
import pytest

from solver_core.model.errors import InputError
from tests.support.table_files import read

PAIR = "from,to,n\nA,B,1\nB,C,2"


@pytest.mark.parametrize(
    ("table", "edges"),
    [
        (
            "to,B,C,D\nfrom,,,\nA,5.0,3.0,\nB,,4.0,1.0\nC,,,9.0",
            {"A>B": 5, "A>C": 3, "B>C": 4, "B>D": 1, "C>D": 9},
        ),
        (
            (
                "Sum of Trips,Column Labels,,,\n"
                "Row Labels,B,C,D,Grand Total\n"
                "A,5,3,,8\n"
                "B,,4,1,5\n"
                "C,,,9,9\n"
                "Grand Total,5,7,10,22"
            ),
            {"A>B": 5, "A>C": 3, "B>C": 4, "B>D": 1, "C>D": 9},
        ),
        (
            (
                "From,To,Trips\n"
                "Saw,Mill,5\n"
                "Saw,Paint,3\n"
                "Saw,Total,8\n"
                "Mill,Paint,4\n"
                "Mill,Saw,2\n"
                "Mill,Total,6"
            ),
            {"Saw>Mill": 5, "Saw>Paint": 3, "Mill>Paint": 4, "Mill>Saw": 2},
        ),
        (
            (
                "Von;Nach;Fahrten\n"
                "Säge;Fräse;5\n"
                "Säge;Lack;3\n"
                "Säge Ergebnis;;8\n"
                "Fräse;Lack;4\n"
                "Fräse Ergebnis;;4\n"
                "Gesamtergebnis;;12"
            ),
            {"Säge>Fräse": 5, "Säge>Lack": 3, "Fräse>Lack": 4},
        ),
        (
            "Dokąd;Skąd;Ilość\nTokarka;Piła;5\nPiec;Tokarka;8\nPiec;Piła;2",
            {"Piła>Tokarka": 5, "Tokarka>Piec": 8, "Piła>Piec": 2},
        ),
        (
            (
                "日付,品名,搬送先,搬送元,回数\n"
                "20240301,ねじ,旋盤,切断,5\n"
                "20240302,板,塗装,旋盤,8\n"
                "20240302,ねじ,塗装,切断,2"
            ),
            {"切断>旋盤": 5, "旋盤>塗装": 8, "切断>塗装": 2},
        ),
        (
            "To \\ From,A,B,C\nA,0,1,2\nB,30,0,5\nC,50,5,0",
            {"B>A": 1, "C>A": 2, "A>B": 30, "C>B": 5, "A>C": 50, "B>C": 5},
        ),
        (
            (
                "Von/Nach;Säge;Fräse;Versand;Ausgang\n"
                "Lager;10;5;;15\n"
                "Säge;;7;3;10\n"
                "Fräse;;;12;12\n"
                "Eingang;10;12;15;37"
            ),
            {
                "Lager>Säge": 10,
                "Lager>Fräse": 5,
                "Säge>Fräse": 7,
                "Säge>Versand": 3,
                "Fräse>Versand": 12,
            },
        ),
        (",source,target,weight\n0,1,2,5\n3,2,3,8\n7,1,3,2", {"1>2": 5, "2>3": 8, "1>3": 2}),
        ("Lp.;Skąd;Dokąd;Ilość\n1.;A;B;5\n2.;B;C;8\n3.;A;C;2", {"A>B": 5, "B>C": 8, "A>C": 2}),
        (
            "Order,From,To,Paletten\n4711,A,B,5\n4718,B,C,8\n4790,A,C,2",
            {"A>B": 5, "B>C": 8, "A>C": 2},
        ),
        (
            (
                "Pedido,Destino,Origen,Viajes\n"
                "1023,Torno,Sierra,5\n"
                "1077,Horno,Torno,8\n"
                "1090,Horno,Sierra,2\n"
                "Total,,,15"
            ),
            {"Sierra>Torno": 5, "Torno>Horno": 8, "Sierra>Horno": 2},
        ),
        ("Year,From,To,Pallets\n2023,A,B,5\n2024,A,B,7\n2024,B,C,8", {"A>B": 12, "B>C": 8}),
        (
            "Von;Nach;Menge\nA;B;1 Palette\nB;C;12 Paletten\nA;C;3 Paletten",
            {"A>B": 1, "B>C": 12, "A>C": 3},
        ),
        (
            '"","X101","X102","X103"\n"101",0,4,2\n"102",1,0,7\n"103",3,5,0',
            {"101>102": 4, "101>103": 2, "102>101": 1, "102>103": 7, "103>101": 3, "103>102": 5},
        ),
        ("from,to,n\na,b,5\na,c,3\na,d,8", {"a>b": 5, "a>c": 3, "a>d": 8}),
        ("a,b,n\nx,y,5\nx,z,3\nx,Razem,8\ny,z,4\ny,Razem,4", {"x>y": 5, "x>z": 3, "y>z": 4}),
    ],
)
def test_an_export_gives_exactly_its_edges(table, edges):
    problem, _ = read(flow=table)
    names = problem.facilities
    found = {f"{names[i]}>{names[j]}": problem.flow[i, j] for i, j in np.argwhere(problem.flow)}
    assert found == edges
    assert set(names) == {end for edge in edges for end in edge.split(">")}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {
                "flow": (
                    "Auftragsnummer;Von;Nach\n"
                    "4711;Säge;Fräse\n"
                    "4718;Fräse;Lack\n"
                    "4725;Säge;Lack\n"
                    "4790;Säge;Lack"
                )
            },
            "'Auftragsnummer' seems to hold ids",
        ),
        ({"flow": "from,to,Beleg,Kisten\na,b,4711,5\nb,c,4718,8"}, "amount=D"),
        (
            {"distance": "From,To,Distance,Unit\nA,B,500,m\nB,C,1.2,km\nA,C,800,m"},
            "units are mixed",
        ),
        (
            {
                "coordinates": (
                    "Miasto;Długość;Szerokość\n"
                    "Warszawa;21,01;52,23\n"
                    "Kraków;19,94;50,06\n"
                    "Gdańsk;18,65;54,35"
                )
            },
            "latitude=C,longitude=B",
        ),
    ],
)
def test_a_doubtful_export_is_refused_with_its_cause(tables, message):
    with pytest.raises(InputError, match=message):
        read(**{"flow": PAIR, **tables})


def test_a_direction_that_position_decides_is_stated():
    assert (
        "by their order, edges run from 'Hvert' to 'Hvaðan'"
        in read(flow="Hvert,Hvaðan,n\na,b,5\nb,c,8")[1]
    )
