"""What a heading says of its column, in the languages that fisheries tables are often kept in."""

import re
import unicodedata
from functools import cache
from typing import Literal

Meaning = Literal[
    "catch", "landings", "total", "average", "fleet", "quota", "effort", "money", "code", "share",
    "stock", "index", "estimate", "survey", "nominal", "samples", "error", "cv", "log", "natural",
    "variance", "lower", "upper", "low", "high", "row", "period", "month", "part", "version",
    "environment",
]  # fmt: skip

# Patterns for words without their accents. A word of these counts anywhere in a heading.
_ANYWHERE: dict[Meaning, str] = {
    "catch": "catch(es)? captur[ae]s? prises? catture? fang(e|st|ster)? vangst(en)? afli saalis"
    " polowy tangkapan removals yield harvest улов вылов 漁獲 渔获 产量 어획",
    "landings": "landings? landed desembarques? debarquements? anlandung(en)? sbarchi aanvoer 水揚",
    "total": r"(sub)?tota+l\w* tot sum suma summa soma somme summe \w*gesamt\w* samtals yhteensa"
    " razem ogolem toplam jumlah overall combined ensemble итого всего 合計 合计 总计 總計 総計 小計"
    " 小计 共计 합계 총계 รวม",
    "average": "mean average avg median min max minimum maximum promedio media moyenne mittel\\w*"
    " gjennomsnitt среднее 平均 평균",
    "fleet": r"fleet gear \w*trawl\w* \w*lines? \w*nets? \w*seines? pots? traps? dredge troll"
    " recreational commercial artisanal industrial charter shore discards? bycatch north south"
    r" east west \w*reported illegal iuu noncommercial subsistence customary sport foreign domestic"
    r" arrastre cerco palangre artesanal descartes? chalut\w* filets? rejets? arrasto emalhe \w*netze?"
    r" \w*trål garn \w*not utkast pukat pancing jaring 網 网 釣 钓 縄",
    "quota": r"tacs? tacc acl abc ofl advice advised quotas? cuotas? cotas? \w*kvote\w* kvot"
    r" \w*quoten? quotum kiintio kuota contingent\w* allowable allocation limit cba ctp tpa квота"
    " оду 漁獲枠 可能量 割当 配额 할당",
    "effort": r"effort esfuerzo esforco sforzo \w*aufwand \w*innsats inspanning upaya \w*ponnistus"
    r" \w+døgn \w+dager \w+timer fangtage \w+stunden усилие 努力 操業 隻数 日数 天数 功率 노력",
    "money": r"prices? revenue usd eur euros? nok gbp dollars? precio prix \w*preise?"
    r" preco \w*pris \w*erlose? umsatz \w+verdi kroner ingresos receita harga rp rupiah yen 金額 価格"
    " 生産額 産出額 単価 产值 价格 金额",
    "code": r"codes? codigo codice \w*kode kod id latitude longitude код コード 代码",
    "share": r"percent(age)? pct prop proportion proporcion proporcao ppos share ratio por?centa[jg]em?"
    r" percentagem pourcentage pro[sz]ent \w*anteil andel persen\w* 割合 比率 比例 占比",
    "stock": "ssb biomass[ae]? biomasa recruits recruitment fbar 資源量",
    "index": r"[cl]pue cpua pue index indices indice indeks rate per abundance abundancia density"
    " indeksi индекс 指数 지수",
    "estimate": r"est estimated? estimates standardi[sz]ed estandarizad[ao] standardise\w* value"
    " mean median fit obs observed",
    "survey": r"\w*surveys? acoustic\w* cruise crucero campagne campana \w*tokt 調査",
    "nominal": "nominal[e]? raw unstandardi[sz]ed",
    "samples": r"samples? nobs nsamp muestras? amostras? echantillons? stichprobe\w* sampel 標本 样本",
    "error": r"se cv sd stdev stderr var variance errors? err erro erreur errore \w*fehler"
    r" \w*abweichung \w*feil \w*avvik desviacion desvio ecart deviation dev sigma [cs][edv]log"
    " log[cs][edv] galat simpangan ошибка 誤差 误差 偏差 标准误 标准差 오차",
    "cv": r"cv rse pse variation variacion variacao variasi varia[st][ij]onskoeffi\w+ 変動係数 变异系数",
    "log": "log ln logarithm [cs][edv]log log[cs][edv] 対数",
    "natural": "natural arithmetic absolute",
    "variance": "var variance varianza varianz varians variancia 分散 方差",
    "lower": "lower lwr lcl lci lcb 下限 하한",
    "upper": "upper upr ucl uci ucb 上限 상한",
    "low": r"low lo l ll lb li min minimum inf inferior[e]? inferieure? unter\w* nedre onder\w*"
    r" bawah нижн\w*",
    "high": r"high hi u ul ub ls max maximum sup superior[e]? superieure? ober\w* øvre boven\w*"
    r" atas верхн\w*",
    "part": "which thereof dont davon darunter herav hvorav derav cuales quais うち 内数 其中",
    "version": r"official oficial(es)? officiel\w* offi[sz]iell\w* gutted dressed headed eviscer\w*"
    " sløyd previous old original",
    "environment": r"sst temp temperatur\w* salinity rainfall chlorophyll enso nao pdo suhu 水温",
}
# These count only as all that a heading says: “Vessels” is effort, but “Small vessels” a fleet.
_ALONE: dict[Meaning, str] = {
    "total": "all both annual todos tous alle alt 計 计 계",
    "effort": "vessels days trips hours hooks sets hauls tows fishers licen[cs]es dias viajes horas"
    " anzuelos barcos embarcaciones lances jours marees heures navires tage seetage stunden"
    " schiffe døgn fartøy(er)? embarcacoes viagens anzois pescadores buques mareas bateaux"
    " sorties fahrzeuge boote reisen fischer turer fiskere kapal perahu trip hari nelayan",
    "code": "area division subarea subdivision region stratum species category fleet gear unit"
    " country port zona especie espece gebiet omrade season seas month quarter age",
    "stock": "f r",
    "samples": "n size records observations stations tows hauls sets trips interviews anzahl"
    " antall lances",
    "error": "std",
    "row": "x v unnamed row rownames rowid obs id no nr n num index level line fila",
    "period": "months? mon mes mois monat maned manad maand mese bulan месяц 月 월 quarters? qtr q"
    " trimestre quartal kvartal kwartaal квартал 四半期 분기 season seas semester semestre half week",
    "month": r"q t qtr quarter trimestre jan\w* ene(ro)? fe[bv]\w* ma[ra]\w* a[pbv]r\w* ma[yi]o?"
    r" ju[nli]\w* a[ug][go]\w* aout se[pt]\w* o[cku]t\w* nov\w* d[ei][czs]\w*",
}
_FILLERS = (
    "of de del des the for in at a i sea mer mar fishing fished pesca peche no nr n num number numero"
    " nombre jumlah grand fao ices"
)
_UNSPACED = re.compile("[\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af]")  # Thai and East Asian scripts
_COUNT = re.compile(
    r"^(n[ _.]|n(?=[A-Z])|N_|N[o°]\.? |#)|(?i:^(num(ber|ero)?|número|nombre|nb|anzahl|antall?|aantal"
    r"|liczba|число)[ _.]|[ _]count$"
    r"|^n ?(obs|tows|hauls|sets|trips|boats|vessels|stations|days)$)"
    r"|(?<!指)数$"
)
_QUANTILE = re.compile(
    r"(?:^|[^a-z\d])(?:q|quantile|percentile|pct)[ _.]?(?:0\.)?(025|975|0?5|10|25|75|90|95)$"
    r"|(?<![\d.])(2[._]5|97[._]5|025|975)(?!\d)|^(5|10|25|75|90|95) ?%$"
)


def words(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKC", heading)
    text = re.sub(r"\b(?:[A-Za-z]\.)+[A-Za-z]\b", lambda x: x[0].replace(".", ""), text)  # C.V.
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    plain = re.sub("(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", parted.lower()))
    return re.findall(r"(?:[^\W\d_]|[\u0e31-\u0e4e])+", unicodedata.normalize("NFC", plain))


@cache
def _pattern(alternatives: str, within_words: bool) -> re.Pattern[str]:
    """Scripts with no spaces between their words are searched within."""
    options = alternatives.split()
    if within_words:
        options = [f".*{option}.*" if _UNSPACED.match(option) else option for option in options]
    return re.compile("|".join(options))


def says(heading: str, *meanings: Meaning) -> bool:
    """Whether a heading has any of these meanings."""
    found = words(heading)
    for meaning in meanings:
        if any(map(_pattern(_ANYWHERE.get(meaning, ""), True).fullmatch, found)):
            return True
        if meaning in _ALONE and says_only(heading, meaning):
            return True
    is_money = "money" in meanings and bool(re.search("[$€£¥]", heading))
    return is_money or ("share" in meanings and "%" in heading)


def says_only(heading: str, *meanings: Meaning) -> bool:
    """Whether a heading says nothing else, but in brackets. A number makes “Area 4” a name."""
    text = re.sub(r"[(\[（].*?[)\]）]", "", heading)
    if re.search(r"\d", text) and not {"row", "month"} & set(meanings):
        return False
    patterns = [_pattern(_ANYWHERE.get(meaning, ""), True) for meaning in meanings]
    patterns += [_pattern(_ALONE.get(meaning, ""), False) for meaning in meanings]
    found = words(text)
    known = {word for word in found if any(pattern.fullmatch(word) for pattern in patterns)}
    return bool(known) and set(found) <= known.union(_FILLERS.split())


def is_a_count(heading: str) -> bool:
    """Such as n_trips, ntows, “No. of boats” or “Anzahl Hols”."""
    return bool(_COUNT.search(unicodedata.normalize("NFKC", heading)))


def quantile(heading: str) -> float | None:
    """The probability of a heading such as 2.5%, q975 or X97.5."""
    if not (found := _QUANTILE.search(heading.lower())):
        return None
    digits = re.sub(r"[._]", "", next(filter(None, found.groups())))
    is_tail = digits in ("025", "975") or found[2]
    return int(digits) / (1000 if is_tail else 100)
