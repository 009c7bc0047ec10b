import json

import pytest
from sgfmill import sgf_grammar

import jzero
from jzero import records
from jzero.records.record import Move
from jzero.records.tree import Tree


def tree_of(text, game=None):
    (told,) = records.transcripts(text, game)
    return Tree.of(told, game or records.game_of(told))


def lines(tree):
    """Every line to its end, in the order of the nodes."""
    ends = sorted(set(range(len(tree.nodes))) - {node.parent for node in tree.nodes})
    return [" ".join(move.name for move in tree.record(end).moves) for end in ends]


def test_sgfmill_reads_the_same_tree_after_a_trip_through_json():
    text = (
        "(;GM[11]SZ[5]JZ[hex5-swap]PB[a\\]]RE[W+T]GC[one\ntwo]XX[1][2];B[c2]LB[a1:x]"
        "(;W[swap-pieces](;B[a1]C[\\\\];W[resign]C[end])(;AB[e5];W[a2]))(;W[c2]C[illegal]))"
    )
    sent = json.loads(json.dumps(tree_of(text).nodes))
    written = Tree.from_json(jzero.make("hex5-swap"), sent).text()
    old, new = (sgf_grammar.parse_sgf_game(x.encode()) for x in (text, written))
    for name in ("FF", "CA", "AP"):
        del new.sequence[0][name]

    def plain(tree):
        return tree.sequence, [plain(child) for child in tree.children]

    assert plain(new) == plain(old)


def test_a_game_grows_by_variations_and_the_result_belongs_to_its_main_line():
    tree = Tree.new(jzero.make("hex5-swap"))
    first = tree.add(0, Move(0, 7, "c2"))
    swap, side = tree.add(first, Move(1, 25, "swap")), tree.add(first, Move(1, 0, "a1"))
    assert tree.add(first, Move(1, 25, "swap")) == swap
    tree.describe(black="one", white="two", result=-1, resigned=True)
    tree = tree_of(tree.text())
    assert (tree.game.name, lines(tree)) == ("hex5-swap", ["c2 swap", "c2 a1"])
    main, other = tree.record(), tree.record(side)
    assert (main.black, main.result, main.resigned, other.result) == ("one", -1, True, None)
    assert (other.nodes, tree.move(swap)) == ((first, side), Move(1, 25, "swap"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(;SZ[5]SO[littlegolem.com];W[ad](;B[swap];W[cc])(;B[bb]))", ["a4 swap c3", "a4 b2"]),
        ("(;GM[11]SZ[5]AP[HexGui:0.9];B[c2];W[swap-pieces])", ["c2 swap-sides"]),
        ("(;GM[11]SZ[5]JZ[hex5-swap]AW[b3]PL[B]JS[c2];B[a1])", ["c2 swap a1"]),
        ("(;GM[2]SZ[4]AB[c2][b3]AW[b2][c3]PL[B]B[a2];W[a1])", ["a2 a1"]),
        ("#5,c2:Sa1:rb", ["c2 swap-sides a1"]),
    ],
)
def test_every_dialect_is_written_back_with_its_meaning(text, expected):
    tree = tree_of(text)
    assert lines(tree) == lines(tree_of(tree.text())) == expected
    assert tree.record().result == records.parse(text).result


def test_a_forced_pass_gets_a_node():
    tree = tree_of("(;GM[2]SZ[4]AE[a1:d4]AB[a1][a4]AW[b1][b4];B[c1];B[c4])")
    assert [tree.move(node).name for node in tree.line()[1:]] == ["c1", "pass", "c4"]


@pytest.mark.parametrize(
    "nodes", [[], {}, [[0, {}]], [[-1, {}], [1, {}]], [[-1, {"C];B": ["a"]}]], [[-1, {"C": [1]}]]]
)
def test_what_is_no_tree_is_refused(nodes):
    with pytest.raises(jzero.JzeroError, match="node"):
        Tree.from_json(jzero.make("hex5"), nodes)
