"""One study's four tables, written again as other agencies might keep them.

Each function takes the tables in our own terms, and gives sheets by their files' names.
"""

import numpy as np
import pandas as pd

TABLES = ("fish", "returns", "detections", "searches")
ANGLERS = ("Quillfeather", "Ozymandias", "Wetherspoon")  # made up, and easy to search for


def read_tables(folder):
    tables = [pd.read_csv(folder / f"{name}.csv", dtype=str).fillna("") for name in TABLES]
    return [table.drop(columns="n", errors="ignore") for table in tables]


def written(dates, form):
    return pd.to_datetime(dates).dt.strftime(form).fillna("")


def numbered(fish, first):
    return pd.Series(np.arange(len(fish)) + first, fish["fish"]).astype(str)


def anglers(rows):
    names = np.resize(ANGLERS, rows)
    return {
        "Angler": names,
        "Address": [f"{k} {name} Road" for k, name in enumerate(names)],
        "Zip": np.resize(["35901", "35953", "36271"], rows),
        "Who else": [f"{name}@example.org" for name in names],
        "Comments": [f"{name} released it" for name in names],
    }


def sheet(columns):
    return pd.DataFrame({header: np.asarray(cells) for header, cells in columns.items()})


def phone_log(fish, returns, detections, searches):
    """Tag numbers, American dates, initials for codes, and much about the anglers."""
    tag, form = numbered(fish, 30001), "%m/%d/%Y"
    second = (tag.astype(int) + 20000).astype(str)
    return {
        "a.csv": sheet(
            {
                "Spp": fish["species"],
                "Tag #": tag,
                "Tag 2": np.where(fish["tags"] == "2", second, ""),
                "Date": written(fish["released"], form),
                "TL": np.resize(np.arange(300, 520, 7), len(fish)),
                "Value": "$" + fish["reward"],
                "Radio?": fish["transmitter"].map({"yes": "Y", "no": "N"}),
                "Battery": written(fish["transmitter_end"], form),
            }
        ),
        "b.csv": sheet(
            {
                "Call": np.arange(len(returns)) + 1,
                "Date of call": written(pd.to_datetime(returns["date"]) + pd.Timedelta("3D"), form),
                "Tag #": tag[returns["fish"]],
                "Date of catch": written(returns["date"], form),
                "Trip": returns["sector"].map({"tournament": "T", "non_tournament": "Fun"}),
                "K/R": returns["outcome"].map({"harvested": "K", "released": "R"}),
                "# tags": returns["tags"],
                **anglers(len(returns)),
            }
        ),
        "c.csv": sheet(
            {
                "Day": written(detections["date"], form),
                "Tag": tag[detections["fish"]],
                "Status": detections["signal"].map({"alive": "L", "dead": "D"}),
            }
        ),
        "d.csv": sheet(
            {"From": written(searches["start"], form), "To": written(searches["end"], form)}
        ),
    }


def ticked_boxes(fish, returns, detections, searches):
    """Yes and no for everything, dates in three columns, and tracking by frequency."""
    frequency = (numbered(fish, 148001).astype(int) / 1000).map("{:.3f}".format)
    days = pd.to_datetime(fish["released"]).dt
    return {
        "one.csv": sheet(
            {
                "FishID": fish["fish"],
                "Mo": days.month,
                "Day": days.day,
                "Yr": days.year,
                "CommonName": fish["species"].map({"ALB": "Alabama bass", "LMB": "Largemouth"}),
                "RewardUSD": fish["reward"],
                "DoubleTagged": np.where(fish["tags"] == "2", "x", ""),
                "Freq": np.where(fish["transmitter"] == "yes", frequency, "-"),
                "TxOff": written(fish["transmitter_end"], "%d-%b-%y"),
            }
        ),
        "two.csv": sheet(
            {
                "FishID": returns["fish"],
                "When": written(returns["date"], "%Y%m%d"),
                "Tournament?": np.where(returns["sector"] == "tournament", "Yes", ""),
                "Kept": returns["outcome"] == "harvested",
                "TagsPresent": returns["tags"],
            }
        ),
        "three.csv": sheet(
            {
                "MHz": frequency[detections["fish"]],
                "Date": detections["date"] + " 10:30",
                "Mort": (detections["signal"] == "dead").astype(int),
            }
        ),
        "four.csv": sheet({"Last": searches["end"], "First": searches["start"]}),
    }


def in_spanish(fish, returns, detections, searches):
    form = "%d/%m/%Y"
    return {
        "peces.csv": sheet(
            {
                "Código": fish["fish"],
                "Fecha": written(fish["released"], form),
                "Especie": fish["species"],
                "Premio": fish["reward"],
                "Marcas": fish["tags"],
                "Emisor": fish["transmitter"].map({"yes": "sí", "no": "no"}),
                "Caducidad": written(fish["transmitter_end"], form),
            }
        ),
        "avisos.csv": sheet(
            {
                "Código": returns["fish"],
                "Fecha": written(returns["date"], form),
                "Modalidad": returns["sector"].map(
                    {"tournament": "Torneo", "non_tournament": "Ocio"}
                ),
                "Destino": returns["outcome"].map(
                    {"harvested": "Retenido", "released": "Liberado"}
                ),
                "Marcas": returns["tags"],
            }
        ),
        "rastreo.csv": sheet(
            {
                "Código": detections["fish"],
                "Fecha": written(detections["date"], form),
                "Estado": detections["signal"].map({"alive": "vivo", "dead": "muerto"}),
            }
        ),
        "salidas.csv": sheet(
            {"Inicio": written(searches["start"], form), "Fin": written(searches["end"], form)}
        ),
    }


def meaningless_headers(*tables):
    """Only the cells can tell."""
    return {
        f"table{number}.csv": table.set_axis([f"V{k}" for k in range(table.shape[1])], axis=1)
        for number, table in enumerate(tables)
    }


def numeric_codes(fish, returns, detections, searches):
    """A database's dump: numbers for names and codes, and a spreadsheet's serial dates."""
    number = numbered(fish, 1)

    def serial(dates):
        return (pd.to_datetime(dates) - pd.Timestamp("1899-12-30")).dt.days.astype("Int64")

    return {
        "t1.csv": sheet(
            {
                "ID": number,
                "REL_DATE": serial(fish["released"]),
                "SP_CODE": fish["species"].map({"ALB": 1, "LMB": 2}),
                "RWD": fish["reward"],
                "NTAGS": fish["tags"],
                "TX": fish["transmitter"].map({"yes": 1, "no": 0}),
                "EXP_DATE": serial(fish["transmitter_end"]),
            }
        ),
        "t2.csv": sheet(
            {
                "ID": np.arange(len(returns)) + 1,
                "FISH_ID": number[returns["fish"]],
                "CAP_DATE": serial(returns["date"]),
                "TOURN": (returns["sector"] == "tournament").astype(int),
                "RELEASED": (returns["outcome"] == "released").astype(int),
                "NTAGS": returns["tags"],
            }
        ),
        "t3.csv": sheet(
            {
                "FISH_ID": number[detections["fish"]],
                "OBS_DATE": serial(detections["date"]),
                "STATUS": detections["signal"].map({"alive": 1, "dead": 2}),
            }
        ),
        "t4.csv": sheet(
            {"START_DATE": serial(searches["start"]), "END_DATE": serial(searches["end"])}
        ),
    }


STYLES = (phone_log, ticked_boxes, in_spanish, meaningless_headers, numeric_codes)
