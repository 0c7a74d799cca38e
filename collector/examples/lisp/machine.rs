//! The evaluator. Pairs, closures and variable bindings are all records in the heap.
//!
//! The pattern throughout: `eval` may collect, so it takes handles and returns an unrooted value.
//! Whoever needs that value across another `eval` holds it in a scope. The compiler checks this.

use std::error::Error;
use std::{iter, thread};

use caroni::Value;
use caroni::typed::{Field, Global, HeapType, Link, Local, Record, Ref, Tagged, Typed};

use crate::syntax::{Binary, Expr, Program, Unary};

pub type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// Evaluation recurses on the machine's stack, except in tail position.
const MAX_DEPTH: usize = 1000;

#[derive(Record)]
struct Pair {
    car: Tagged,
    cdr: Tagged,
}

#[derive(Record)]
struct Binding {
    value: Tagged,
    outer: Option<Link<Binding>>,
}

#[derive(Record)]
struct Closure {
    /// Its place in [`Program::lambdas`].
    lambda: usize,
    env: Link<Binding>,
}

pub struct Machine<'p> {
    pub program: &'p Program,
}

impl<'p> Machine<'p> {
    /// Runs the program, and returns its result as text.
    pub fn run(&self, m: &mut Typed) -> Outcome<String> {
        m.scope(|m, scope| {
            let nil = scope.hold(Value::Null);
            let env = scope.root(m.alloc(NewBinding { value: nil, outer: None })?);
            for definition in &self.program.definitions {
                // The binding comes first, so that a function can refer to itself.
                env.set(m.alloc(NewBinding { value: nil, outer: Some(env) })?);
                let value = scope.hold(self.eval(m, definition, env, 0)?);
                env.get(m).set(Binding::value, value.get(m));
            }
            let result = scope.hold(self.eval(m, &self.program.result, env, 0)?);
            Ok(show(m, result.get(m), 0))
        })
    }

    fn eval<'m, 'h>(
        &self,
        m: &'m mut Typed<'h>,
        mut expr: &'p Expr,
        env: Local<'_, 'h, Binding>,
        depth: usize,
    ) -> Outcome<Value<'m>> {
        if depth > MAX_DEPTH {
            return Err("the recursion is too deep".into());
        }
        m.scope(|m, scope| {
            // A tail call replaces the bindings, so they get a handle of their own.
            let (env, depth) = (scope.root(env.get(m)), depth + 1);
            loop {
                expr = match expr {
                    Expr::Nil => return Ok(Value::Null),
                    &Expr::Int(int) => return checked(Some(int)),
                    &Expr::Variable(out) => {
                        let mut bindings =
                            iter::successors(Some(env.get(m)), |inner| inner.get(Binding::outer));
                        let binding = bindings.nth(out).expect("the variable was resolved");
                        return Ok(binding.get(Binding::value));
                    }
                    &Expr::Lambda(lambda) => {
                        return Ok(m.alloc(NewClosure { lambda, env })?.into());
                    }
                    Expr::Unary(operator, operand) => {
                        let operand = scope.hold(self.eval(m, operand, env, depth)?);
                        let pair = cast::<Pair>(m, operand.get(m)).ok_or("expected a Pair")?;
                        return Ok(match operator {
                            Unary::Car => pair.get(Pair::car),
                            Unary::Cdr => pair.get(Pair::cdr),
                        });
                    }
                    Expr::Binary(operator, operands) => {
                        let left = scope.hold(self.eval(m, &operands[0], env, depth)?);
                        let right = scope.hold(self.eval(m, &operands[1], env, depth)?);
                        return match operator {
                            Binary::Cons => Ok(m.alloc(NewPair { car: left, cdr: right })?.into()),
                            Binary::Less => Ok(truth(int(left.get(m))? < int(right.get(m))?)),
                            Binary::Arithmetic(apply) => {
                                checked(apply(int(left.get(m))?, int(right.get(m))?))
                            }
                        };
                    }
                    Expr::Parallel(branches) => return self.parallel(m, branches, env, depth),
                    Expr::If(parts) => match self.eval(m, &parts[0], env, depth)? {
                        Value::Null => &parts[2],
                        _ => &parts[1],
                    },
                    Expr::Call(callee, arguments) => {
                        self.enter(m, callee, arguments, env, depth)?
                    }
                };
            }
        })
    }

    /// Points `env` at the callee's bindings, and returns its body.
    fn enter<'h>(
        &self,
        m: &mut Typed<'h>,
        callee: &'p Expr,
        arguments: &'p [Expr],
        env: Local<'_, 'h, Binding>,
        depth: usize,
    ) -> Outcome<&'p Expr> {
        m.scope(|m, scope| {
            let callee = scope.hold(self.eval(m, callee, env, depth)?);
            let closure = cast::<Closure>(m, callee.get(m)).ok_or("expected a Closure")?;
            let lambda = &self.program.lambdas[closure.get(Closure::lambda)];
            let inner = scope.root(closure.get(Closure::env));
            if lambda.arity != arguments.len() {
                return Err(format!(
                    "a function of {} arguments got {}",
                    lambda.arity,
                    arguments.len()
                )
                .into());
            }
            for argument in arguments {
                let value = scope.hold(self.eval(m, argument, env, depth)?);
                inner.set(m.alloc(NewBinding { value, outer: Some(inner) })?);
            }
            env.set(inner.get(m));
            Ok(&lambda.body)
        })
    }

    /// Evaluates two expressions on two threads, into one pair.
    fn parallel<'m, 'h>(
        &self,
        m: &'m mut Typed<'h>,
        [first, second]: &'p [Expr; 2],
        env: Local<'_, 'h, Binding>,
        depth: usize,
    ) -> Outcome<Value<'m>> {
        // Only global handles cross threads.
        let env = Global::new(env.get(m));
        let pair = Global::new(m.scope(|m, scope| {
            let nil = scope.hold(Value::Null);
            m.alloc(NewPair { car: nil, cdr: nil })
        })?);
        let branch = |m: &mut Typed, expr, field: Field<Pair, Tagged>| -> Outcome<()> {
            m.scope(|m, scope| {
                let env = scope.root(env.get(m));
                let value = scope.hold(self.eval(m, expr, env, depth)?);
                pair.get(m).set(field, value.get(m));
                Ok(())
            })
        };
        let heap = m.heap().clone();
        thread::scope(|threads| {
            let other = thread::Builder::new()
                .spawn_scoped(threads, || heap.attach()?.typed(|m| branch(m, second, Pair::cdr)))?;
            let here = branch(m, first, Pair::car);
            // Unparked, this thread would hold up the other's collections for ever.
            here.and(m.park(|| other.join()).expect("evaluation does not panic"))
        })?;
        Ok(pair.get(m).into())
    }
}

fn show<'m>(m: &'m Typed, mut value: Value<'m>, depth: usize) -> String {
    let mut items = Vec::new();
    while let Some(pair) = cast::<Pair>(m, value).filter(|_| depth < MAX_DEPTH) {
        items.push(show(m, pair.get(Pair::car), depth + 1));
        value = pair.get(Pair::cdr);
    }
    let last = match value {
        Value::Null => return format!("({})", items.join(" ")),
        Value::Int(int) => int.to_string(),
        Value::Ref(gc) => if m.cast::<Closure>(gc).is_some() { "#<closure>" } else { "…" }.into(),
    };
    if items.is_empty() { last } else { format!("({} . {last})", items.join(" ")) }
}

fn cast<'m, 'h, T: HeapType>(m: &'m Typed<'h>, value: Value<'_>) -> Option<Ref<'m, 'h, T>> {
    m.cast(value.as_gc()?)
}

fn int(value: Value<'_>) -> Outcome<i64> {
    value.as_int().ok_or_else(|| "expected a number".into())
}

fn checked(int: Option<i64>) -> Outcome<Value<'static>> {
    let int = int.filter(|int| (Value::MIN_INT..=Value::MAX_INT).contains(int));
    int.map(Value::Int).ok_or_else(|| "a number needs more than 62 bits".into())
}

fn truth(holds: bool) -> Value<'static> {
    if holds { Value::Int(1) } else { Value::Null }
}
