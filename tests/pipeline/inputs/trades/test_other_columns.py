import pytest

PLAIN = {"strike": "100", "notional": "5"}


def pairs(text):
    return [tuple(pair.strip().split("=")) for pair in text.split("|")]


@pytest.mark.parametrize(
    ("heading", "cell"),
    pairs(
        """Desk=Asian | Book=Digital | Counterparty=American | Trader=Long | Rating=Sell |
        Comment=call the American client | Strategy=Short put | Currency=USD | ISIN=US0378331005 |
        Strike Date=2026-12-18 | Strike Ccy=USD | Notional USD=500 | Amt=3 | Prev Value=7 |
        Delta=0.5 | Initials=JD | Initial Margin=9 | Market Cap=3000 | Discount Factor=0.97 |
        Status=P | Trade Type=New | Exercise Type=European | Multiplier=1 | Participation=100% |
        Cap=none | Quanto=No | Rate Type=Floating | Underlying Name=Alpha | Days to Expiry=365 |
        Ref Spot=99 | Flag=Call | Average Price=11 | Exercise Date=2027-12-18"""
    ),
)
def test_a_column_that_holds_no_term_changes_nothing(one, heading, cell):
    trade = one(**PLAIN, **{heading: cell})
    assert (trade.fault, trade.notes, trade.notional) == (None, [], 5)
    assert trade.keys == {"strike": 100, "maturity": 1}


@pytest.mark.parametrize(
    ("heading", "cell"),
    pairs(
        """Exercise Type=American | Exercise Type=A | Excercise Style=Anytime | X=Bermudan style |
        Option Class=American | Early Exercise=yes | Participation=150% | Contract Size=100 |
        Gearing=2x | Cap Level=130 | Quanto Ccy=EUR | Upper Strike=120 | Barrier Hit=Y |
        Status=Knocked Out | Feature=KO 130 | Client Side=Sell | Dir=S | Sign=-1 | Misc=Put |
        Is Call=FALSE | Averaging=monthly | Structure=Straddle | Instrument Type=Future |
        Underlying B=C | Barier=70 | Trade Side=Offer | Wts=1;2"""
    ),
)
def test_a_column_that_may_hold_a_term_stops_the_trades_that_fill_it(read, heading, cell):
    sheet = f"assets\tstrike\t{heading}\nA\t100\t{cell}\nA\t100\t\nA\t100\tN/A"
    filled, *blank = read(sheet)
    assert f'columns = {{ "{heading}" = ' in filled.fault
    assert [trade.fault for trade in blank] == [None, None]
    assert read(sheet, columns={heading: "ignore"})[0].fault is None


@pytest.mark.parametrize("heading", ["Amt", "No. of options", "Notoinal"])
def test_another_word_for_the_notional_stops_a_trade_that_has_none(one, heading):
    assert f'columns = {{ "{heading}" = "notional" }}' in one(strike="1", **{heading: "5"}).fault
    assert one({heading: "notional"}, strike="1", **{heading: "5"}).notional == 5


def test_a_level_at_the_start_matters_only_to_shares_of_it(one):
    assert '"Ref Level" = "initial"' in one(strike="100%", **{"Ref Level": "125;50"}).fault


def test_our_headings_in_another_spelling_are_read(one):
    trade = one(**PLAIN, **{"Trade Side": "Sell", "Product Type": "Worst-of", "PutCall": "P"})
    assert (trade.notional, trade.keys["option"], trade.keys["side"]) == (-5, "worst_of", "put")


def test_a_multiplier_is_read_once_columns_says_so(one):
    assert one({"Gearing": "multiplier"}, **PLAIN, Gearing="1.5x").notional == 7.5


def test_a_name_among_others_is_no_term(read):
    trades = read("assets,strike,Who\nA,1,Short\nA,1,Smith\nA,1,Jones\nA,1,Brown")
    assert not any(trade.fault for trade in trades)


@pytest.mark.parametrize(
    ("cells", "note"),
    [
        ({"Comment": "knocked in on 3 March"}, "which is not read"),
        ({"Description": "AAA Dec27 100 Put"}, "which is not read"),
        ({"Strike Date": "2026-06-18", "expiry": "2027-12-18", "strike": "100%"}, "give `initial`"),
        ({"Trade Date": "2026-06-18"}, "its tenor counts from today"),
    ],
)
def test_a_remark_that_speaks_of_another_trade_is_noted(one, cells, note):
    trade = one(**PLAIN | cells)
    assert trade.fault is None and note in trade.notes[0]
