//! No input may make a parser panic, hang or fill the memory.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    eotvos::fuzzing::parse(input);
});
