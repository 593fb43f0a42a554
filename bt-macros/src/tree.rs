//! `tree!`, which expands to calls of the builder.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Block, Error, Expr, Ident, LitStr, Result, Token, braced, parenthesized, token};

pub struct Root(Node);

enum Node {
    /// `Id(port = value, …) { child, … }`
    Named { id: Name, ports: Vec<Port>, children: Vec<Node> },
    /// `when(…)` or `script(…)`
    Shorthand { builder: Ident, code: Box<Expr>, ports: Vec<Port> },
    /// `{ tree }`
    Embedded(Block),
}

/// An identifier, or a string for a name that is none.
struct Name(String, Span);

struct Port(Name, Expr);

impl Parse for Root {
    fn parse(input: ParseStream) -> Result<Self> {
        let root = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        if !input.is_empty() {
            return Err(
                input.error("a tree has one top node: put these in a `Sequence` or `Fallback`")
            );
        }
        Ok(Self(root))
    }
}

impl Parse for Name {
    fn parse(input: ParseStream) -> Result<Self> {
        if input.peek(LitStr) {
            return input.parse().map(|text: LitStr| Self(text.value(), text.span()));
        }
        let ident =
            Ident::parse_any(input).map_err(|error| Error::new(error.span(), "expected a name"))?;
        Ok(Self(ident.unraw().to_string(), ident.span()))
    }
}

impl Parse for Port {
    fn parse(input: ParseStream) -> Result<Self> {
        let name = input.parse()?;
        input.parse::<Token![=]>()?;
        Ok(Self(name, input.parse()?))
    }
}

fn list<T: Parse>(input: ParseStream) -> Result<Vec<T>> {
    Ok(Punctuated::<T, Token![,]>::parse_terminated(input)?.into_iter().collect())
}

impl Parse for Node {
    fn parse(input: ParseStream) -> Result<Self> {
        if input.peek(token::Brace) {
            return input.parse().map(Self::Embedded);
        }
        let (id, mut ports, mut children): (Name, _, _) = (input.parse()?, Vec::new(), Vec::new());
        if input.peek(token::Paren) {
            let inside;
            parenthesized!(inside in input);
            if ["when", "script"].contains(&id.0.as_str()) {
                let code = inside.parse()?;
                if !inside.is_empty() {
                    inside.parse::<Token![,]>()?;
                }
                return Ok(Self::Shorthand {
                    builder: Ident::new(&id.0, id.1),
                    code,
                    ports: list(&inside)?,
                });
            }
            ports = list(&inside)?;
        }
        if input.peek(token::Brace) {
            let inside;
            braced!(inside in input);
            children = list(&inside)?;
        }
        Ok(Self::Named { id, ports, children })
    }
}

impl Root {
    pub fn expand(&self) -> TokenStream {
        let tree = Ident::new("tree", Span::mixed_site());
        let root = self.0.expand(&tree);
        let top = Ident::new("top", Span::mixed_site());
        quote! {{
            #[allow(unused_mut)]
            let mut #tree = ::pleach::Tree::default();
            let #top = #root;
            #tree.with_root(#top)
        }}
    }
}

impl Node {
    /// Each call has the span of what it stands for, which the builder notes for error messages.
    fn expand(&self, tree: &Ident) -> TokenStream {
        let (node, ports, children) = match self {
            Self::Embedded(block) => {
                let value = match &block.stmts[..] {
                    [syn::Stmt::Expr(only, None)] => quote!((#only)),
                    _ => quote!(#block),
                };
                return quote_spanned!(block.span()=> #tree.embed(&#value));
            }
            Self::Shorthand { builder, code, ports } => {
                (quote_spanned!(builder.span()=> ::pleach::Node::#builder(#code)), ports, &[][..])
            }
            Self::Named { id: Name(id, span), ports, children } => {
                (quote_spanned!(*span=> ::pleach::Node::new(#id)), ports, &children[..])
            }
        };
        let ports = ports
            .iter()
            .map(|Port(Name(name, span), value)| quote_spanned!(*span=> .port(#name, #value)));
        let children = children.iter().map(|child| child.expand(tree));
        quote!(#node #(#ports)* #(.child(#children))*)
    }
}
