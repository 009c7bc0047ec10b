"""The reader of compiled GPU programs, on one that is small enough to count by eye."""

from benchmarks.gpu.hlo import Cost, Program

TEXT = """
%put (a: f32[8,100], i: s32[8,2], u: f32[8]) -> f32[8,100] {
  %a = f32[8,100]{1,0} parameter(0)
  %i = s32[8,2]{1,0} parameter(1)
  %u = f32[8]{0} parameter(2)
  ROOT %s = f32[8,100]{1,0} scatter(%a, %i, %u), to_apply=%add
}
%test (p: f32[8,100]) -> pred[] {
  ROOT %more = pred[] compare(%x, %y), direction=LT
}
%level (p: f32[8,100]) -> f32[8,100] {
  %p = f32[8,100]{1,0} parameter(0)
  ROOT %f = f32[8,100]{1,0} fusion(%p, %i, %u), kind=kInput, calls=%put, metadata={op_name="%x"}
}
%simulation (p: f32[8,100]) -> f32[8,100] {
  %c = (f16[8,5]{1,0}, u8[4096]{0}) custom-call(%p, %k), custom_call_target="__cudnn$convForward"
  %copy.1 = f32[8,100]{1,0} copy(%p)
  ROOT %w = f32[8,100]{1,0} while(%copy.1), condition=%test, body=%level
}
%full (p: f32[8,100]) -> f32[8,100] {
  ROOT %w = f32[8,100]{1,0} while(%p), condition=%test, body=%simulation, KNOWN
}
ENTRY %main (p: f32[8,100]) -> f32[8,100] {
  ROOT %c = f32[8,100]{1,0} conditional(%i, %p, %p), branch_computations={%OTHER, %full}
}
""".replace("KNOWN", 'backend_config={"known_trip_count":{"n":"32"}}')
# At depth 3: the convolution, the copy, three levels and four tests.
SIMULATION = Cost(kernels=9, waits=4, written=8 * 5 * 2 + 8 * 100 * 4 + 3 * 8 * 4 + 4)


def test_a_known_loop_counts_its_length_and_an_open_one_the_stated_depth():
    program = Program(TEXT.replace("OTHER", "level"), depth=3, full_every=4)
    assert program.cost("simulation") == SIMULATION and program.convolution_types() == ["f16"]
    assert program.cost() == Cost(kernels=32 * 9, waits=32 * 4 + 1, written=32 * SIMULATION.written)
    assert "      loop of unknown length: 2 kernels, 0 convolutions" in program.outline()


def test_a_branch_between_two_searches_counts_each_by_its_share():
    cost = Program(TEXT.replace("OTHER", "simulation"), depth=3, full_every=4).cost()
    assert (cost.kernels, cost.waits) == (9 * (32 + 3) / 4, 4 * (32 + 3) / 4 + 1)
