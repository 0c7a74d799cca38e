//! Finds what orders memory in one file, and how each can be weakened by a step.

use std::ops::Range;

use proc_macro2::{Span, TokenStream, TokenTree};
use serde::Deserialize;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Ident, Token};

/// A method with a fixed ordering inside. One caller's need says nothing of another's, so each
/// call is weakened too.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wrapper {
    pub owner: String,
    pub method: String,
    /// Not counting `self`.
    pub arguments: usize,
    /// The method that does the same with relaxed accesses.
    pub relaxed: String,
    /// Variables and fields of other types that have a method like this one.
    #[serde(default)]
    pub not_on: Vec<String>,
}

pub struct Weakening {
    pub change: String,
    pub bytes: Range<usize>,
    pub replacement: String,
}

#[derive(Default)]
pub struct Findings {
    pub weakenings: Vec<Weakening>,
    /// Modules that only tests compile.
    pub test_modules: Vec<String>,
    functions: Vec<(Range<usize>, String)>,
}

impl Findings {
    pub fn in_file(text: &str, wrappers: &[Wrapper]) -> syn::Result<Findings> {
        let mut finder = Finder { wrappers, owner: None, found: Findings::default() };
        finder.visit_file(&syn::parse_file(text)?);
        Ok(finder.found)
    }

    /// The innermost function, or else the constant, that holds this byte.
    pub fn function_at(&self, byte: usize) -> &str {
        let innermost = self.functions.iter().rfind(|(bytes, _)| bytes.contains(&byte));
        innermost.map_or("top level", |(_, name)| name)
    }
}

fn weaker(ordering: &Ident, of_fence: bool) -> &'static [&'static str] {
    match (ordering.to_string().as_str(), of_fence) {
        ("AcqRel", _) => &["Acquire", "Release"],
        ("SeqCst", true) => &["AcqRel"],
        // To loom a `SeqCst` access is no more than `AcqRel`, so it would not see a smaller step.
        ("SeqCst" | "Acquire" | "Release", false) => &["Relaxed"],
        // A relaxed fence panics, which would pass for a catch.
        _ => &[],
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        attribute.path().is_ident("cfg")
            && attribute.parse_args::<Ident>().is_ok_and(|name| name == "test")
    })
}

/// The last name in a path, and the one before it.
fn tail(path: &syn::Path) -> (Option<&Ident>, &Ident) {
    let mut names = path.segments.iter().rev().map(|segment| &segment.ident);
    let last = names.next().expect("a path has a segment");
    (names.next(), last)
}

fn last_name(expression: &Expr) -> Option<&Ident> {
    match expression {
        Expr::Path(path) => Some(tail(&path.path).1),
        Expr::Field(syn::ExprField { member: syn::Member::Named(name), .. }) => Some(name),
        Expr::MethodCall(call) => Some(&call.method),
        _ => None,
    }
}

struct Finder<'a> {
    wrappers: &'a [Wrapper],
    /// The type of the `impl` block being visited.
    owner: Option<String>,
    found: Findings,
}

impl Finder<'_> {
    fn replace(&mut self, span: Span, replacement: String, change: String) {
        self.found.weakenings.push(Weakening { change, bytes: span.byte_range(), replacement });
    }

    fn weaken(&mut self, span: Span, ordering: &Ident, of_fence: bool) {
        let prefix = if of_fence { "fence " } else { "" };
        for to in weaker(ordering, of_fence) {
            // The file may not import the weaker ordering.
            let path = format!("::std::sync::atomic::Ordering::{to}");
            self.replace(span, path, format!("{prefix}{ordering} to {to}"));
        }
    }

    fn unwrap(&mut self, name: &Ident, Wrapper { method, relaxed, .. }: &Wrapper) {
        self.replace(name.span(), relaxed.clone(), format!("{method}() to {relaxed}()"));
    }

    fn path(&mut self, path: &syn::Path) {
        let (parent, name) = tail(path);
        if parent.is_none_or(|parent| parent == "Ordering" || parent == "sync") {
            self.weaken(path.span(), name, false);
        }
        for wrapper in self.wrappers {
            if parent.is_some_and(|parent| *parent == wrapper.owner) && *name == wrapper.method {
                self.unwrap(name, wrapper);
            }
        }
    }

    fn fence(&mut self, call: &syn::ExprCall) {
        self.replace(call.span(), "()".into(), "fence removed".into());
        if let Some(Expr::Path(ordering)) = call.args.first() {
            self.weaken(ordering.span(), tail(&ordering.path).1, true);
        }
    }

    /// In a macro with a syntax of its own, only an ordering's name can be recognised.
    fn tokens(&mut self, tokens: TokenStream) {
        for token in tokens {
            match token {
                TokenTree::Group(group) => self.tokens(group.stream()),
                TokenTree::Ident(name) => {
                    for to in weaker(&name, false) {
                        self.replace(name.span(), to.to_string(), format!("{name} to {to}"));
                    }
                }
                TokenTree::Punct(_) | TokenTree::Literal(_) => {}
            }
        }
    }
}

impl<'ast> Visit<'ast> for Finder<'_> {
    fn visit_item_mod(&mut self, item: &'ast syn::ItemMod) {
        if is_for_tests(&item.attrs) {
            self.found.test_modules.push(item.ident.to_string());
        } else {
            visit::visit_item_mod(self, item);
        }
    }

    fn visit_item_impl(&mut self, item: &'ast syn::ItemImpl) {
        if !is_for_tests(&item.attrs) {
            let owner = match &*item.self_ty {
                syn::Type::Path(path) => Some(tail(&path.path).1.to_string()),
                _ => None,
            };
            let outer = std::mem::replace(&mut self.owner, owner);
            visit::visit_item_impl(self, item);
            self.owner = outer;
        }
    }

    fn visit_impl_item_fn(&mut self, item: &'ast syn::ImplItemFn) {
        if !is_for_tests(&item.attrs) {
            let owner = self.owner.as_ref().map_or(String::new(), |owner| format!("{owner}::"));
            let name = format!("{owner}{}", item.sig.ident);
            self.found.functions.push((item.span().byte_range(), name));
            visit::visit_impl_item_fn(self, item);
        }
    }

    fn visit_trait_item_fn(&mut self, item: &'ast syn::TraitItemFn) {
        self.found.functions.push((item.span().byte_range(), item.sig.ident.to_string()));
        visit::visit_trait_item_fn(self, item);
    }

    fn visit_item_fn(&mut self, item: &'ast syn::ItemFn) {
        if !is_for_tests(&item.attrs) {
            self.found.functions.push((item.span().byte_range(), item.sig.ident.to_string()));
            visit::visit_item_fn(self, item);
        }
    }

    fn visit_item_const(&mut self, item: &'ast syn::ItemConst) {
        if !is_for_tests(&item.attrs) {
            self.found.functions.push((item.span().byte_range(), item.ident.to_string()));
            visit::visit_item_const(self, item);
        }
    }

    fn visit_expr(&mut self, expression: &'ast Expr) {
        match expression {
            Expr::Path(path) => self.path(&path.path),
            Expr::Call(call)
                if last_name(&call.func)
                    .is_some_and(|name| name == "fence" || name == "compiler_fence") =>
            {
                self.fence(call);
            }
            _ => visit::visit_expr(self, expression),
        }
    }

    fn visit_expr_method_call(&mut self, call: &'ast syn::ExprMethodCall) {
        visit::visit_expr_method_call(self, call);
        let receiver = last_name(&call.receiver).map(Ident::to_string);
        for wrapper in self.wrappers {
            if call.method == wrapper.method
                && call.args.len() == wrapper.arguments
                && !receiver.as_ref().is_some_and(|name| wrapper.not_on.contains(name))
            {
                self.unwrap(&call.method, wrapper);
            }
        }
    }

    fn visit_macro(&mut self, call: &'ast syn::Macro) {
        match call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated) {
            Ok(arguments) => arguments.iter().for_each(|argument| self.visit_expr(argument)),
            Err(_) => self.tokens(call.tokens.clone()),
        }
    }
}

#[cfg(test)]
mod tests;
