//! `#[derive(Record)]`, which `caroni::typed` exports and documents.
//!
//! It writes no `unsafe` and computes no layout. It only lists the struct's field types, and the library
//! works out the rest from that list. So a mistake here, or an implementation by hand, is at worst a
//! compile error.
//!
//! A field that the heap cannot hold should get few errors, all at its type. The compiler prints equal errors
//! once, so whatever would repeat that error is given the same span: see `blame`.

#![forbid(unsafe_code)]

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Error, Field, Fields, parse_macro_input, parse_quote};

/// Makes a struct with named fields the description of a typed record.
#[proc_macro_derive(Record)]
pub fn derive_record(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    let items = Record::of(&input).map(|record| {
        [record.description(), record.selectors(), record.initialiser()].into_iter().collect()
    });
    items.unwrap_or_else(Error::into_compile_error).into()
}

struct Record<'a> {
    input: &'a DeriveInput,
    /// The struct's own type, with its parameters.
    this: TokenStream,
    /// Each with its type, in which `Self` is spelled out.
    fields: Vec<(&'a Field, TokenStream)>,
}

impl<'a> Record<'a> {
    fn of(input: &'a DeriveInput) -> Result<Self, Error> {
        let name = &input.ident;
        let Data::Struct(data) = &input.data else {
            let message = "only a struct can be a record; for a choice among types, \
                           use a field of type `Link<Any>` or `Tagged`";
            return Err(Error::new(name.span(), message));
        };
        if let Fields::Unnamed(fields) = &data.fields {
            return Err(Error::new(fields.span(), "a record's fields must have names"));
        }
        if let Some(lifetime) = input.generics.lifetimes().next() {
            let message = "a record has no lifetimes; to refer to an object, use `Link<T>`";
            return Err(Error::new(lifetime.span(), message));
        }
        let (_, parameters, _) = input.generics.split_for_impl();
        let this = quote!(#name #parameters);
        let typed = |field: &'a Field| (field, without_self(field.ty.to_token_stream(), &this));
        Ok(Record { input, fields: data.fields.iter().map(typed).collect(), this })
    }

    fn description(&self) -> TokenStream {
        let (this, (generics, _, bounds)) = (&self.this, self.input.generics.split_for_impl());
        let list = self.list();
        let idents = self.fields.iter().filter_map(|(field, _)| field.ident.as_ref());
        let names = idents.clone().map(|ident| ident.unraw().to_string());
        quote! {
            #[automatically_derived]
            impl #generics ::caroni::typed::Record for #this #bounds {
                type Fields = #list;
                const NAMES: &'static [&'static str] = &[#(#names),*];
            }

            // The struct only describes, so nothing else reads its fields.
            const _: () = {
                #[allow(dead_code)]
                fn read #generics (_record: &#this) #bounds {
                    #(let _ = &_record.#idents;)*
                }
            };
        }
    }

    /// The list of field types, behind a constant that checks them. If that fails, the compiler says no
    /// more about anything that depends on the list. A constant cannot name a type parameter, though.
    fn list(&self) -> TokenStream {
        let list = nest(self.fields.iter().map(|(_, ty)| ty.clone()));
        if !self.input.generics.params.is_empty() {
            return list;
        }
        let checks = self.fields.iter().map(|(field, ty)| {
            quote_spanned!(blame(field)=> let _: ::caroni::typed::Rooted<'_, '_, #ty>;)
        });
        quote!(<[(); { #(#checks)* 0 }] as ::caroni::typed::list::Checked<#list>>::List)
    }

    /// A constant for each field, with the field's name.
    fn selectors(&self) -> TokenStream {
        let (this, (generics, _, bounds)) = (&self.this, self.input.generics.split_for_impl());
        let mut index = quote!(::caroni::typed::list::First);
        let selectors = self.fields.iter().map(|(field @ Field { vis, ident, .. }, ty)| {
            let (at, docs) = (index.clone(), docs(field));
            index = quote!(::caroni::typed::list::Next<#at>);
            quote! {
                #(#docs)*
                #vis const #ident: ::caroni::typed::Field<Self, #ty> =
                    ::caroni::typed::list::field::<Self, #at>();
            }
        });
        quote! {
            #[allow(non_upper_case_globals, dead_code, missing_docs)]
            impl #generics #this #bounds {
                #(#selectors)*
            }
        }
    }

    /// The struct that `alloc` takes.
    fn initialiser(&self) -> TokenStream {
        let (this, DeriveInput { vis, ident, generics, .. }) = (&self.this, self.input);
        let name = format_ident!("New{}", ident.unraw(), span = ident.span());
        let doc = format!("The fields of a new [`{}`].", ident.unraw());
        let mut with_lifetimes = generics.clone();
        with_lifetimes.params.insert(0, parse_quote!('h));
        with_lifetimes.params.insert(0, parse_quote!('s));
        let own = if self.fields.is_empty() { generics } else { &with_lifetimes };
        let ((_, parameters, bounds), (all, ..)) =
            (own.split_for_impl(), with_lifetimes.split_for_impl());
        let fields = self.fields.iter().map(|(field @ Field { vis, ident, .. }, ty)| {
            let docs = docs(field);
            let ty = quote_spanned!(blame(field)=> ::caroni::typed::Rooted<'s, 'h, #ty>);
            quote!(#(#docs)* #vis #ident: #ty)
        });
        let values =
            nest(self.fields.iter().map(|(field @ Field { ident, .. }, _)| {
                respanned(quote!(self.#ident), blame(field))
            }));
        // Whether a struct is sized depends on its last field.
        let last = self.fields.last().map_or(Span::call_site(), |(field, _)| blame(field));
        let new = respanned(quote!(#name #parameters), last);
        quote! {
            #[doc = #doc]
            #[allow(dead_code, missing_docs)]
            #vis struct #name #own #bounds {
                #(#fields,)*
            }

            #[automatically_derived]
            impl #all ::caroni::typed::New<'s, 'h> for #new #bounds {
                type Record = #this;

                #[inline(always)]
                #[allow(clippy::unused_unit)]
                fn into_list(self) -> ::caroni::typed::list::Values<'s, 'h, #this> {
                    #values
                }
            }
        }
    }
}

/// Where to report that a field's type is wrong.
fn blame(field: &Field) -> Span {
    Span::call_site().located_at(field.ty.span())
}

fn respanned(tokens: TokenStream, span: Span) -> TokenStream {
    let respan = |mut token: TokenTree| {
        token.set_span(span);
        token
    };
    tokens.into_iter().map(respan).collect()
}

fn docs(field: &Field) -> impl Iterator<Item = &syn::Attribute> {
    field.attrs.iter().filter(|attribute| attribute.path().is_ident("doc"))
}

/// `(a, (b, (c, ())))`.
fn nest(items: impl DoubleEndedIterator<Item = TokenStream>) -> TokenStream {
    items.rfold(quote!(()), |rest, item| quote!((#item, #rest)))
}

fn without_self(tokens: TokenStream, this: &TokenStream) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(ident) if ident == "Self" => this.clone(),
        TokenTree::Group(group) => {
            let mut replaced = Group::new(group.delimiter(), without_self(group.stream(), this));
            replaced.set_span(group.span());
            replaced.into_token_stream()
        }
        other => other.into(),
    };
    tokens.into_iter().map(replace).collect()
}
