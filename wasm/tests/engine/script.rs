//! Runs a script in the format of the official tests.

use std::collections::HashMap;
use std::ops::AddAssign;

use caroni::{Heap, Options};
use caroni_wasm::{Error, Func, Instance, Module, Program, Provided, Store, Trap, Value};
use wast::core::{NanPattern, WastArgCore, WastRetCore};
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};
use wast::token::Id;
use wast::{QuoteWat, Wast, WastArg, WastDirective, WastExecute, WastInvoke, WastRet};

/// What scripts import, and two functions for telling what they return.
const SPECTEST: &str = r#"
    (global (export "global_i32") i32 (i32.const 666)) (global (export "global_i64") i64 (i64.const 666))
    (global (export "global_f32") f32 (f32.const 666.6)) (global (export "global_f64") f64 (f64.const 666.6))
    (table (export "table") 10 20 funcref) (memory (export "memory") 1 2)
    (func (export "print")) (func (export "print_i32") (param i32)) (func (export "print_i64") (param i64))
    (func (export "print_f32") (param f32)) (func (export "print_f64") (param f64))
    (func (export "print_i32_f32") (param i32 f32)) (func (export "print_f64_f64") (param f64 f64))
    (func (export "is_struct") (param anyref) (result i32) (ref.test (ref struct) (local.get 0)))
    (func (export "is_array") (param anyref) (result i32) (ref.test (ref array) (local.get 0)))
"#;

#[derive(Debug, Default)]
pub struct Verdict {
    pub passed: usize,
    /// Each with its line.
    pub failures: Vec<String>,
}

impl AddAssign for Verdict {
    fn add_assign(&mut self, other: Verdict) {
        self.passed += other.passed;
        self.failures.extend(other.failures);
    }
}

type Outcome<T = ()> = Result<T, String>;

struct Script<'a, 's> {
    store: &'a mut Store<'s>,
    /// By the names that imports use, and by the script's own. The newest has the empty one.
    registered: HashMap<String, Instance>,
    instances: HashMap<String, Instance>,
    definitions: HashMap<String, usize>,
}

fn key(id: Option<Id<'_>>) -> String {
    id.map_or("", |id| id.name()).into()
}

fn read(bytes: Result<Vec<u8>, wast::Error>) -> Outcome<Module> {
    Module::new(bytes.map_err(|error| error.to_string())?).map_err(|error| error.to_string())
}

/// The module that a directive has, if it is meant to be valid.
fn module_of(directive: &mut WastDirective<'_>) -> Option<Outcome<Module>> {
    Some(read(match directive {
        WastDirective::Module(module) | WastDirective::ModuleDefinition(module) => module.encode(),
        WastDirective::AssertUnlinkable { module, .. }
        | WastDirective::AssertTrap { exec: WastExecute::Wat(module), .. }
        | WastDirective::AssertReturn { exec: WastExecute::Wat(module), .. } => module.encode(),
        _ => return None,
    }))
}

pub fn run(name: &str, text: &str, options: Options) -> Verdict {
    let mut lexer = Lexer::new(text);
    lexer.allow_confusing_unicode(true);
    let buffer = ParseBuffer::new_with_lexer(lexer).unwrap();
    let mut directives = parser::parse::<Wast<'_>>(&buffer)
        .unwrap_or_else(|error| panic!("{name}: {error}"))
        .directives;
    let mut modules = vec![Module::new(SPECTEST.into()).unwrap()];
    let mut add = |module| (modules.push(module), modules.len() - 1).1;
    let indices =
        Vec::from_iter(directives.iter_mut().map(|it| module_of(it).map(|it| it.map(&mut add))));

    let (program, heap) = (Program::new(modules).unwrap(), Heap::new(options).unwrap());
    let verdict = Store::with(&mut heap.attach().unwrap(), &program, |store| {
        let registered = [("spectest".into(), store.instantiate(0, &mut |_, _| Ok(None))?)].into();
        let mut script =
            Script { store, registered, instances: HashMap::new(), definitions: HashMap::new() };
        let mut verdict = Verdict::default();
        for (directive, index) in directives.into_iter().zip(indices) {
            let span = directive.span();
            match index.transpose().and_then(|index| script.perform(directive, index)) {
                Ok(()) => verdict.passed += 1,
                Err(why) => {
                    verdict.failures.push(format!("{name}:{}: {why}", span.linecol_in(text).0 + 1))
                }
            }
        }
        Ok(verdict)
    });
    verdict.unwrap()
}

/// The standard's words for a trap are more various than ours.
fn is_called(trap: Trap, message: &str) -> bool {
    let others: &[&str] = match trap {
        Trap::Null => &["null", "uninitialized"],
        Trap::Table => &["undefined", "out of bounds"],
        Trap::Memory | Trap::Array => &["out of bounds"],
        _ => &[],
    };
    trap.to_string().starts_with(message) || others.iter().any(|other| message.starts_with(other))
}

fn expect<T: std::fmt::Debug>(
    outcome: Result<T, Error>,
    is_right: impl FnOnce(&Error) -> bool,
    wanted: &str,
) -> Outcome {
    match outcome {
        Err(error) if is_right(&error) => Ok(()),
        other => Err(format!("expected {wanted}, found {other:?}")),
    }
}

impl Script<'_, '_> {
    fn perform(&mut self, directive: WastDirective<'_>, module: Option<usize>) -> Outcome {
        use WastDirective::*;
        let trapped = |message: &str, error: &Error| matches!(*error, Error::Trap(trap) if is_called(trap, message));
        match directive {
            Module(text) => self.add_instance(text.name(), module.unwrap()),
            ModuleDefinition(text) => {
                Ok(_ = self.definitions.insert(key(text.name()), module.unwrap()))
            }
            ModuleInstance { instance, module, .. } => {
                self.add_instance(instance, self.definitions[&key(module)])
            }
            Register { name, module, .. } => {
                Ok(_ = self.registered.insert(name.into(), self.instances[&key(module)].clone()))
            }
            Invoke(call) => self.invoke(call).map(drop).map_err(|error| error.to_string()),
            AssertMalformed { module, .. } | AssertInvalid { module, .. } => refuse(module),
            AssertUnlinkable { message, .. } => {
                let word =
                    if message == "unknown import" { "nothing provides" } else { "incompatible" };
                expect(
                    self.instantiate(module.unwrap()),
                    |it| matches!(it, Error::Link(why) if why.contains(word)),
                    message,
                )
            }
            AssertTrap { exec, message, .. } => {
                expect(self.execute(exec, module), |it| trapped(message, it), message)
            }
            AssertExhaustion { call, message, .. } => {
                expect(self.invoke(call), |it| trapped(message, it), message)
            }
            AssertException { exec, .. } => expect(
                self.execute(exec, module),
                |it| matches!(it, Error::Exception(_)),
                "an exception",
            ),
            AssertReturn { exec, results, .. } => {
                let found = self.execute(exec, module).map_err(|error| error.to_string())?;
                let is_right = |(&value, wanted): (&Value, &WastRet<'_>)| matches!(wanted, WastRet::Core(it) if self.matches(value, it));
                let are_right =
                    found.len() == results.len() && found.iter().zip(&results).all(is_right);
                are_right
                    .then_some(())
                    .ok_or_else(|| format!("expected {results:?}, found {found:?}"))
            }
            other => Err(format!("unknown directive {other:?}")),
        }
    }

    fn instantiate(&mut self, module: usize) -> Result<Instance, Error> {
        let registered = &self.registered;
        self.store.instantiate(module, &mut |_, import| {
            Ok(registered
                .get(&import.module)
                .and_then(|it| it.export(&import.name))
                .map(Provided::Export))
        })
    }

    fn add_instance(&mut self, name: Option<Id<'_>>, module: usize) -> Outcome {
        let instance = self.instantiate(module).map_err(|error| error.to_string())?;
        self.instances.extend([(key(name), instance.clone()), (key(None), instance)]);
        Ok(())
    }

    fn execute(
        &mut self,
        action: WastExecute<'_>,
        module: Option<usize>,
    ) -> Result<Vec<Value>, Error> {
        match action {
            WastExecute::Invoke(call) => self.invoke(call),
            WastExecute::Wat(_) => self.instantiate(module.unwrap()).map(|_| Vec::new()),
            WastExecute::Get { module, global, .. } => {
                Ok(vec![self.instances[&key(module)].global(self.store, global)?])
            }
        }
    }

    /// An external reference is the string of its number.
    fn invoke(&mut self, call: WastInvoke<'_>) -> Result<Vec<Value>, Error> {
        let value = |argument: &WastArg<'_>| match argument {
            WastArg::Core(WastArgCore::I32(int)) => Ok(Value::I32(*int)),
            WastArg::Core(WastArgCore::I64(int)) => Ok(Value::I64(*int)),
            WastArg::Core(WastArgCore::F32(float)) => Ok(Value::F32(f32::from_bits(float.bits))),
            WastArg::Core(WastArgCore::F64(float)) => Ok(Value::F64(f64::from_bits(float.bits))),
            WastArg::Core(WastArgCore::RefNull(_)) => Ok(Value::Null),
            WastArg::Core(WastArgCore::RefExtern(number) | WastArgCore::RefHost(number)) => {
                self.store.new_string(&number.to_string())
            }
            other => panic!("unknown argument {other:?}"),
        };
        let arguments = call.args.iter().map(value).collect::<Result<Vec<_>, _>>()?;
        self.store.call(self.instances[&key(call.module)].function(call.name)?, &arguments)
    }

    fn is(&mut self, test: &str, value: Value) -> bool {
        let test: Func = self.registered["spectest"].function(test).unwrap();
        self.store.call(test, &[value]).is_ok_and(|answer| answer == [Value::I32(1)])
    }

    fn matches(&mut self, value: Value, wanted: &WastRetCore<'_>) -> bool {
        use WastRetCore::*;
        match (value, wanted) {
            (Value::I32(found), I32(int)) => found == *int,
            (Value::I64(found), I64(int)) => found == *int,
            (Value::F32(found), F32(pattern)) => {
                is_float(found.to_bits().into(), pattern, |it| it.bits.into(), 0x7fc << 20)
            }
            (Value::F64(found), F64(pattern)) => {
                is_float(found.to_bits(), pattern, |it| it.bits, 0x7ff8 << 48)
            }
            (_, RefExtern(Some(number)) | RefHost(number)) => {
                self.store.text(value).is_ok_and(|it| it == number.to_string())
            }
            (Value::Null, RefNull(_))
            | (Value::Func(_), RefFunc(_))
            | (Value::I31(_), RefI31 | RefEq) => true,
            (Value::I31(_) | Value::Object(_), RefAny | RefExtern(None)) => true,
            (_, RefStruct) => self.is("is_struct", value),
            (_, RefArray) => self.is("is_array", value),
            (_, RefEq) => self.is("is_struct", value) || self.is("is_array", value),
            (_, Either(all)) => all.iter().any(|one| self.matches(value, one)),
            _ => false,
        }
    }
}

fn is_float<T>(found: u64, pattern: &NanPattern<T>, bits: fn(&T) -> u64, canonical: u64) -> bool {
    match pattern {
        NanPattern::Value(float) => found == bits(float),
        NanPattern::ArithmeticNan => found & canonical == canonical,
        NanPattern::CanonicalNan => found & !canonical.next_power_of_two() == canonical,
    }
}

fn refuse(mut module: QuoteWat<'_>) -> Outcome {
    // With a wrong magic number it would be read as text, which is refused too.
    read(module.encode()).map_or(Ok(()), |_| Err("an invalid module is accepted".into()))
}
