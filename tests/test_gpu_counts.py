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
ENTRY %main (p: f32[8,100]) -> f32[8,100] {
  ROOT %w = f32[8,100]{1,0} while(%p), condition=%test, body=%simulation, KNOWN
}
""".replace("KNOWN", 'backend_config={"known_trip_count":{"n":"32"}}')


def test_kernels_waits_and_bytes_of_a_simulation_and_of_a_level():
    program = Program(TEXT)
    loop = program.search_loop()
    assert loop.rounds == 32 and program.convolution_types() == ["f16"]
    assert program.round(loop) == Cost(kernels=3, waits=1, written=8 * 5 * 2 + 8 * 100 * 4 + 1)
    (level,) = program.open_loops(loop)
    assert program.round(level) == Cost(kernels=2, waits=1, written=8 * 4 + 1)
